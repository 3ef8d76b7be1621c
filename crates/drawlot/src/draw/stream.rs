//! m of an unknown number of records, in one pass. As the bar for candidates falls, the scan does
//! little but count record ends between one candidate and the next.

use std::sync::atomic::AtomicU64;

use super::Draw;
use crate::Result;
use crate::extract::{Pass, extract};
use crate::select::{Best, Falling, Picks, Put};

impl Draw<'_> {
    pub(super) fn stream(&mut self, put: &mut Put<'_>) -> Result<()> {
        let (m, bound) = (self.request.size.of(0), AtomicU64::new(u64::MAX));
        // More records can only lower the threshold, so the indexed parts give it a head start.
        let at_least = self.population.records_at_least();
        let mut picks = Falling::new(&self.keys, self.keys.threshold(at_least, m), &bound);
        let mut best = Best::new(self.run, m, self.memory, &bound);
        let density = (m as f64 / at_least.max(1) as f64).min(1.0);
        let pass = Pass { picks: &mut picks, density, fields: None };
        extract(self.run, self.population, pass, &mut |taken| {
            best.offer(taken.rank, taken.record)
        })?;
        self.run.tally_draws(picks.draws());
        self.check_enough(best.len(), "")?;
        best.finish(put)
    }
}
