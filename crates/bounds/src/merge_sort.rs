//! The textbook's external merge sort, which holds exactly M positions, however few that is.
//!
//! The engine's sorter has buffers of a fixed size, so it cannot show what a memory of a few records
//! costs.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io;
use std::ops::Range;

use drawlot_blocks::{Io, Offset, SpillFile};

use crate::harness::RECORD;

/// Sorts `values` through spill files, with room for this many blocks, of which there must be three.
/// The values that go in and come out are not counted as I/Os.
pub(crate) fn merge_sort(
    io: &Io,
    mut values: Vec<u64>,
    blocks_in_memory: u64,
) -> io::Result<Vec<u64>> {
    let (block, len) = (io.block_size() / RECORD, values.len() as u64);
    let (mut run, fan_in) = (blocks_in_memory * block, blocks_in_memory - 1);
    values.chunks_mut(run as usize).for_each(<[u64]>::sort_unstable);
    while run < len {
        // This stands for writing each block of the previous pass as it fills.
        let mut file = SpillFile::create(io)?;
        file.write_at(Offset(0), &Vec::from_iter(values.drain(..).flat_map(u64::to_le_bytes)))?;
        let starts: Vec<_> = (0..len).step_by(run as usize).collect();
        for group in starts.chunks(fan_in as usize) {
            let reader = |&start: &u64| RunReader {
                file: &file,
                unread: start..len.min(start + run),
                block,
                held: Vec::new(),
            };
            merge(group.iter().map(reader).collect(), &mut values)?;
        }
        run = run.saturating_mul(fan_in);
    }
    Ok(values)
}

fn merge(mut runs: Vec<RunReader<'_>>, out: &mut Vec<u64>) -> io::Result<()> {
    let mut heads = BinaryHeap::new();
    for (at, run) in runs.iter_mut().enumerate() {
        heads.extend(run.next()?.map(|value| Reverse((value, at))));
    }
    while let Some(Reverse((value, at))) = heads.pop() {
        out.push(value);
        heads.extend(runs[at].next()?.map(|value| Reverse((value, at))));
    }
    Ok(())
}

/// Reads one run, a block at a time.
struct RunReader<'a> {
    file: &'a SpillFile,
    unread: Range<u64>,
    block: u64,
    /// What is left of the block, last value first.
    held: Vec<[u8; 8]>,
}

impl RunReader<'_> {
    fn next(&mut self) -> io::Result<Option<u64>> {
        if self.held.is_empty() && !self.unread.is_empty() {
            self.held.resize(self.block.min(self.unread.end - self.unread.start) as usize, [0; 8]);
            self.file.read_at(Offset(self.unread.start * RECORD), self.held.as_flattened_mut())?;
            self.unread.start += self.held.len() as u64;
            self.held.reverse();
        }
        Ok(self.held.pop().map(u64::from_le_bytes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_blocks_of_two_sort_a_hundred_values_in_five_passes() {
        let io = Io::builder().block_size(2 * RECORD).build();
        let sorted = merge_sort(&io, (0..100).map(|value| value * 37 % 100).collect(), 3).unwrap();
        assert!(sorted.into_iter().eq(0..100));
        assert_eq!([io.counts().spill_blocks_written, io.counts().spill_blocks_read], [250; 2]);
    }
}
