//! `reservoir-skip` (Li's Algorithm L, 1994): O(m (1 + log(n/m))) draws and time, O(m) space.
//!
//! Picture a reservoir that keeps the m least of uniform keys. Only its largest key matters: the
//! next record to beat it is a geometric skip away, and evicts a slot that is as likely as any other.

use std::io;

use libm::{exp, log, log1p};

use super::reservoir::Reservoir;
use crate::distributions::round_length;
use crate::one_pass::{Admission, RunningSample};
use crate::random::CountingRng;
use crate::{Positions, RandomSource, Work};

pub(crate) fn sample(n: u64, m: u64, rng: CountingRng<impl RandomSource>) -> io::Result<Positions> {
    let mut skipping = SkippingReservoir::new(m, rng)?;
    while skipping.admit_before(n).is_some() {}
    Ok(skipping.reservoir.into_positions())
}

/// A reservoir whose next record is always one that enters.
pub(crate) struct SkippingReservoir<R> {
    reservoir: Reservoir<R>,
    largest_key: f64,
}

impl<R: RandomSource> SkippingReservoir<R> {
    pub(crate) fn new(m: u64, rng: CountingRng<R>) -> io::Result<Self> {
        let mut skipping = Self { reservoir: Reservoir::new(m, rng)?, largest_key: 1.0 };
        skipping.jump();
        Ok(skipping)
    }

    fn jump(&mut self) {
        let (m, rng) = (self.reservoir.size(), &mut self.reservoir.rng);
        self.largest_key *= exp(log(rng.open_unit()) / m as f64);
        let scale = -1.0 / log1p(-self.largest_key);
        let length = -log(rng.open_unit()) * scale;
        let skip = round_length(rng, length, scale);
        rng.trace(format_args!("jump over {skip}"));
        self.reservoir.next = self.reservoir.next.saturating_add(skip);
    }
}

impl<R: RandomSource> RunningSample for SkippingReservoir<R> {
    #[inline]
    fn admit_before(&mut self, end: u64) -> Option<Admission> {
        let reservoir = &mut self.reservoir;
        if reservoir.next >= end {
            return None;
        }
        reservoir.rng.work.steps += 1;
        let slot = reservoir.rng.below(reservoir.size());
        let admission = reservoir.replace(slot, reservoir.next);
        self.jump();
        Some(admission)
    }

    fn work(&self) -> Work {
        self.reservoir.work()
    }
}
