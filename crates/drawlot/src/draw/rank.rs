//! Ranks records by their positions, where the cut cannot be found from n alone.

use std::sync::atomic::AtomicU64;

use drawlot_core::records::{BelowBound, Every, Picks, Put, Record};
use drawlot_core::value::Amount;
use drawlot_positions::{Keys, Rank};

use super::selection::{Ranking, Selection};
use super::values::read_values;
use crate::Result;
use crate::plan::Pass;
use crate::population::Reading;
use crate::select::LowestRanks;

/// About how many more records to measure, if about `tried` have added up to `sum`.
fn next_round(tried: f64, sum: Amount, quota: Amount) -> f64 {
    let lacking = tried * (quota - sum).billionths() as f64 / sum.billionths() as f64;
    // The mean of a few records is unsure. With that of many, a little extra spares another round.
    let most = if tried < 2000.0 || sum == Amount::ZERO { 8.0 * tried } else { f64::INFINITY };
    (1.05 * lacking).min(most) + 8.0
}

impl Selection<'_> {
    /// As the bound on the candidates' keys falls, the scan does little but count the records
    /// between one candidate and the next.
    pub(super) fn rank_by_position(
        &mut self,
        ranking: Ranking<'_>,
        put: &mut Put<'_>,
    ) -> Result<()> {
        let (at_least, bound) = (self.population.records_at_least(), AtomicU64::new(u64::MAX));
        let m = self.request.cut.of(u64::MAX);
        // More records can only lower the threshold, so the counted files give it a head start.
        let mut picks = BelowBound::new(self.keys, self.keys.threshold(at_least, m), &bound);
        let mut best = LowestRanks::new(self.run, self.quota(), ranking.pass.memory, &bound);
        let reading =
            Reading::new(&ranking.pass.routes, &mut picks, m as f64 / at_least.max(1) as f64);
        read_values(
            self.run,
            self.population,
            (self.request, self.mates),
            reading,
            |taken, gauge| {
                best.offer(taken.rank, gauge.measure(taken)?, ranking.kept(taken.record))
            },
        )?;
        self.run.ledger.add_draws(picks.draws());
        self.check_enough(best.sum(), "")?;
        best.finish(put)
    }

    /// Looks up ever higher ranks, until their measures reach the total. `put` gets empty records.
    pub(super) fn rank_in_rounds(&mut self, pass: &Pass, put: &mut Put<'_>) -> Result<()> {
        let (n, terms @ (quota, _), bound) =
            (self.population.records_at_least(), self.quota(), AtomicU64::new(u64::MAX));
        let mut best = LowestRanks::new(self.run, terms, pass.memory, &bound);
        let (mut low, mut tried) = (Rank::MIN, 0.0);
        while best.sum() < quota && low < Rank::MAX {
            let more = next_round(tried, best.sum(), quota);
            tried += more;
            let high = Keys::probability_threshold(tried / n as f64);
            let mut picks = self.keys.ranks(0..n, low..high);
            let reading = Reading::new(&pass.routes, &mut picks, more / n as f64);
            read_values(
                self.run,
                self.population,
                (self.request, self.mates),
                reading,
                |taken, gauge| best.offer(taken.rank, gauge.measure(taken)?, Record::Bytes(&[])),
            )?;
            self.run.ledger.add_draws(picks.draws());
            low = high;
        }
        self.check_enough(best.sum(), "")?;
        let worst = best.worst()?;
        let mut drawn = self.keys.ranks(0..n, Rank::MIN..low).filter(|rank| *rank <= worst);
        drawn.try_for_each(|rank| put(rank, Record::Bytes(&[])))
    }

    /// Gives each record the key of its first byte, which finds the sample that probing would.
    pub(super) fn rank_by_first_byte(&mut self, pass: &Pass, put: &mut Put<'_>) -> Result<()> {
        let (m, bound) = (self.request.cut.of(0), AtomicU64::new(u64::MAX));
        // If all records are drawn in input order, their keys do not matter.
        if !self.request.shuffle && self.population.records()?.is_some_and(|n| n <= m) {
            return self.take_seeded(pass, put);
        }
        let mut bytes = BelowBound::new(self.keys, Rank::MAX, &bound);
        let (mut best, mut every) =
            (LowestRanks::new(self.run, self.quota(), pass.memory, &bound), Every::default());
        self.population.take(
            self.run,
            Reading::new(&pass.routes, &mut every, 1.0),
            &mut |taken| {
                while let Some(byte) = bytes.next_before(taken.first_byte + 1)? {
                    if byte.position == taken.first_byte {
                        best.offer(byte, Amount::ONE, taken.record)?;
                    }
                }
                Ok(())
            },
        )?;
        self.run.ledger.add_draws(bytes.draws());
        self.check_enough(best.sum(), "")?;
        best.finish(put)
    }
}
