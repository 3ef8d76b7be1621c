//! The one place that divides the memory budget.
//!
//! | Share | Of `--memory` | Of the 32 MiB above it |
//! |---|---|---|
//! | jobs in flight | 1/8 | 8 MiB |
//! | stores (sorters, spools, group tables) | 3/4, or 3/8 beside a decoder | |
//! | a decoder | 1/2 | up to 8 MiB |
//! | header | 1/16 | 1 MiB |
//! | the program, the first MiB, index pages, output buffers, a record in transit | | the rest |

use crate::{Error, Options, Result};

const MIB: u64 = 1 << 20;

/// What a spool holds in memory when its content is a by-product: a record in transit, a log.
pub(crate) const SMALL_SPOOL: usize = 512 << 10;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget {
    memory: u64,
    block: u64,
}

impl Budget {
    pub(crate) fn new(options: &Options) -> Result<Self> {
        let (memory, block) = (options.memory, options.block_size);
        if memory < 4 * MIB {
            return Err(Error::usage(format!(
                "--memory must be at least 4MiB, not {memory} bytes"
            )));
        }
        if !Self::is_block_size(block) {
            let rule = "a power of two from 16 bytes to 16MiB";
            return Err(Error::usage(format!("--block-size must be {rule}, not {block}")));
        }
        let budget = Self { memory: memory.min(usize::MAX as u64 / 2), block };
        if !budget.fits_block(block) {
            return Err(Error::usage("--block-size may be at most a quarter of --memory"));
        }
        Ok(budget)
    }

    pub(crate) fn is_block_size(bytes: u64) -> bool {
        bytes.is_power_of_two() && (16..=16 * MIB).contains(&bytes)
    }

    pub(crate) fn fits_block(self, bytes: u64) -> bool {
        bytes <= self.memory / 4
    }

    /// Bytes that one job of a scan reads: whole blocks, and few enough to stay in a core's cache.
    pub(crate) fn chunk(self) -> usize {
        (64 * self.block).min(256 << 10).max(self.block) as usize
    }

    /// How many jobs that each hold up to `bytes` may exist at once.
    pub(crate) fn jobs(self, bytes: usize) -> usize {
        ((self.memory / 8 + 8 * MIB) as usize / bytes).max(1)
    }

    pub(crate) fn stores(self, beside_decoder: bool) -> usize {
        (self.memory / 8 * if beside_decoder { 3 } else { 6 }) as usize
    }

    pub(crate) fn header(self) -> usize {
        (self.memory / 16 + MIB) as usize
    }
}
