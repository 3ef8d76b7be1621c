//! `reservoir` (Algorithm R): the j-th record draws one of j slots, and takes it if it is among the
//! first m. It never looks at n except to stop. Exactly n - m draws, O(n) time, O(m) space.

use std::io;

use crate::memory::try_with_capacity;
use crate::one_pass::{Admission, RunningSample};
use crate::random::CountingRng;
use crate::{Positions, RandomSource, Work};

pub(crate) fn bytes(m: u64) -> u128 {
    8 * u128::from(m)
}

pub(crate) fn sample(n: u64, m: u64, rng: CountingRng<impl RandomSource>) -> io::Result<Positions> {
    let mut reservoir = Reservoir::new(m, rng)?;
    while reservoir.admit_before(n).is_some() {}
    Ok(reservoir.into_positions())
}

pub(crate) struct Reservoir<R> {
    slots: Vec<u64>,
    /// The first record that has not been considered.
    pub(super) next: u64,
    pub(super) rng: CountingRng<R>,
}

impl<R: RandomSource> Reservoir<R> {
    pub(crate) fn new(m: u64, mut rng: CountingRng<R>) -> io::Result<Self> {
        let mut slots = try_with_capacity(m)?;
        slots.extend(0..m);
        rng.work.steps = m;
        rng.trace(format_args!("fill the slots with the first {m} records"));
        Ok(Self { slots, next: m, rng })
    }

    pub(super) fn size(&self) -> u64 {
        self.slots.len() as u64
    }

    pub(super) fn replace(&mut self, slot: u64, position: u64) -> Admission {
        let evicted = std::mem::replace(&mut self.slots[slot as usize], position);
        self.rng.trace(format_args!("take {position} into slot {slot}, in place of {evicted}"));
        self.next = position + 1;
        Admission { position, evicted: Some(evicted) }
    }

    pub(super) fn into_positions(self) -> Positions {
        Positions::from_unsorted(self.slots, self.rng.work)
    }
}

impl<R: RandomSource> RunningSample for Reservoir<R> {
    #[inline]
    fn admit_before(&mut self, end: u64) -> Option<Admission> {
        for position in self.next..end {
            self.rng.work.steps += 1;
            let slot = self.rng.below(position + 1);
            if slot < self.size() {
                return Some(self.replace(slot, position));
            }
            self.rng.trace(format_args!("pass over {position}: there is no slot {slot}"));
        }
        self.next = self.next.max(end);
        None
    }

    fn work(&self) -> Work {
        self.rng.work
    }
}
