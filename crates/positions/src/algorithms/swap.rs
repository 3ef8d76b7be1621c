//! `swap`: partial Fisher-Yates. Draw a slot from the live part of an array of all n positions, and
//! move the last live one into it. Exactly m draws, O(n) space, and about m I/Os once it is on disk.

use std::io;

use drawlot_blocks::{Io, Sorter};

use crate::disk::{DiskArray, sorted_positions};
use crate::memory::try_with_capacity;
use crate::positions::{Precomputed, Sampler};
use crate::random::CountingRng;
use crate::{Positions, RandomSource, Work};

pub(crate) fn bytes(n: u64) -> u128 {
    8 * u128::from(n)
}

/// The sample in the order drawn.
pub(crate) fn in_memory(
    n: u64,
    m: u64,
    mut rng: CountingRng<impl RandomSource>,
) -> io::Result<(Vec<u64>, Work)> {
    let mut array = try_with_capacity(n)?;
    array.extend(0..n);
    for last in (n - m..n).rev() {
        let slot = rng.below(last + 1);
        trace_swap(&mut rng, slot, array[slot as usize], array[last as usize]);
        array.swap(slot as usize, last as usize);
    }
    array.drain(..(n - m) as usize);
    array.reverse();
    array.shrink_to_fit();
    rng.work.steps = n + m;
    Ok((array, rng.work))
}

#[inline(always)]
pub(super) fn trace_swap(
    rng: &mut CountingRng<impl RandomSource>,
    slot: u64,
    taken: u64,
    last: u64,
) {
    rng.trace(format_args!("take {taken} from slot {slot}, and swap in {last} from the last slot"));
}

/// The same choices as `in_memory`, made one at a time on a file.
pub(crate) struct OnDisk<R> {
    array: DiskArray,
    /// The last block of the slots that can still be drawn. It is never written back, because all
    /// its slots are used up before the next block is read.
    tail: Vec<u64>,
    /// The number of slots that can still be drawn. They are at the front of the array.
    live: u64,
    wanted: u64,
    rng: CountingRng<R>,
}

impl<R: RandomSource + Send + 'static> OnDisk<R> {
    pub(crate) fn new(n: u64, m: u64, rng: CountingRng<R>, io: &Io) -> io::Result<OnDisk<R>> {
        Ok(OnDisk { array: DiskArray::new(io, n)?, tail: Vec::new(), live: n, wanted: m, rng })
    }

    pub(crate) fn sort(mut self, io: &Io, memory: usize) -> io::Result<Positions> {
        let mut sorter = Sorter::new(io, memory);
        while let Some(position) = self.next()? {
            sorter.push([position], &[])?;
        }
        let work = self.work();
        drop(self);
        Ok(Positions::new(Precomputed(sorted_positions(sorter)?, work)))
    }
}

impl<R: RandomSource + Send + 'static> Sampler for OnDisk<R> {
    fn next(&mut self) -> io::Result<Option<u64>> {
        if self.wanted == 0 {
            return Ok(None);
        }
        if self.tail.is_empty() {
            self.tail = self.array.block_up_to(self.live - 1)?;
        }
        let (slot, tail_start) = (self.rng.below(self.live), self.live - self.tail.len() as u64);
        self.live -= 1;
        self.wanted -= 1;
        self.rng.work.steps += 1;
        let last = self.tail[self.tail.len() - 1];
        let position = if slot >= tail_start {
            self.tail.swap_remove((slot - tail_start) as usize)
        } else {
            let position = self.array.get(slot)?;
            self.array.set(slot, last)?;
            self.tail.pop();
            position
        };
        trace_swap(&mut self.rng, slot, position, last);
        Ok(Some(position))
    }

    fn work(&self) -> Work {
        self.rng.work
    }
}
