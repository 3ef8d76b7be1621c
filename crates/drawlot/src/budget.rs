//! The one place that divides the memory budget.
//!
//! | Share | Of `--memory` | Of the 32 MiB above it |
//! |---|---|---|
//! | jobs in flight | 1/8 | 8 MiB |
//! | stores (sorters, spools, group tables) | 3/4, or 1/4 beside a zstd or xz decoder | |
//! | a zstd or xz decoder | 1/2 | what that lacks of 10 MiB |
//! | a gzip or bzip2 decoder | | 10 MiB |
//! | encoders | 1/16 | 5 MiB |
//! | header | 1/16 | 1 MiB |
//! | read-ahead and uploads, for URLs | 1/32 | 4 MiB |
//! | the program, the first MiB, index pages, output buffers, a record in transit | | the rest |

use crate::compress::Codec;
use crate::{Error, Options, Result};

const MIB: u64 = 1 << 20;

/// Enough for the 8 MiB windows of `xz -6` and `zstd -19`.
const LEAST_DECODER: u64 = 10 * MIB;

/// What a spool holds in memory when its content is a by-product: a record in transit, a log.
pub(crate) const SMALL_SPOOL: usize = 512 << 10;

/// What all the streams of a job may keep in memory while they wait for their turn.
pub(crate) const WAITING_STREAMS: usize = 4 << 20;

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
        (self.for_jobs() as usize / bytes).max(1)
    }

    fn for_jobs(self) -> u64 {
        self.memory / 8 + 8 * MIB
    }

    pub(crate) fn stores(self, beside_decoder: bool) -> usize {
        (self.memory / 4 * if beside_decoder { 1 } else { 3 }) as usize
    }

    /// The largest window that a decoder may keep.
    pub(crate) fn window(self) -> u64 {
        (self.memory / 2).max(LEAST_DECODER)
    }

    /// The least budget that allows this window.
    pub(crate) fn mib_for_window(bytes: u64) -> u64 {
        bytes.div_ceil(MIB / 2)
    }

    /// The largest frame that one job of a scan decodes whole. Two such jobs fit.
    pub(crate) fn frame(self) -> usize {
        (self.for_jobs() / 5).min(1 << 30) as usize
    }

    /// What the jobs of a fetch from compressed data may hold: each is a decoder too.
    pub(crate) fn spans(self, codec: Codec) -> u64 {
        self.for_jobs() + if codec.has_large_window() { self.window() } else { LEAST_DECODER }
    }

    /// The least budget under which [`spans`](Self::spans) is `bytes`, if the least of all is too little.
    pub(crate) fn mib_for_spans(codec: Codec, bytes: u64) -> u64 {
        let fits = |&mib: &u64| Self { memory: mib * MIB, block: 0 }.spans(codec) >= bytes;
        (4..).find(fits).unwrap_or(u64::MAX)
    }

    /// How many threads may compress output. Each holds an encoder and two pieces.
    pub(crate) fn encoders(self) -> usize {
        ((self.memory / 16 + 5 * MIB) / (5 * MIB / 2)) as usize
    }

    pub(crate) fn header(self) -> usize {
        (self.memory / 16 + MIB) as usize
    }

    /// What is read ahead from URLs, or else on its way up to one.
    pub(crate) fn network(self) -> u64 {
        self.memory / 32 + 4 * MIB
    }
}
