//! Walks the seed's order in rounds, until the records that count have filled the quota.

use std::sync::atomic::AtomicU64;

use drawlot_core::records::{Picks, Record};
use drawlot_positions::{Keys, Rank};

use super::selection::Selection;
use crate::Result;
use crate::consume::{Columns, KeepAll, Receiver, Unit};
use crate::design::next_round;
use crate::picks::SeededPicks;
use crate::plan::{NEARLY_A_SCAN, Pass, Planner};
use crate::population::PassInput;

/// While nothing has matched, rounds go on only until they have cost this share of a scan.
const PATIENCE: f64 = 0.1;

impl Selection<'_> {
    /// Looks up ever higher ranks. Once that would be slower than a scan, one last round looks at all the
    /// ranks that could still be drawn. `out` gets empty records.
    pub(super) fn rank_in_rounds(&mut self, pass: &Pass, out: &mut dyn Receiver) -> Result<()> {
        let (n, bound) = (self.population.records_at_least(), &AtomicU64::new(u64::MAX));
        let (quota, mut lowest) = (self.design.cut.quota_among(n), self.lowest_ranks(pass, bound));
        let fields = Columns::of(self.design, self.population)?.program.read;
        let (mut low, mut tried, mut spent) = (Rank::MIN, 0.0, 0.0);
        let (all_routes, scan) =
            Planner::new(self.run, self.population).round(self.design, &fields, 1.0);
        while !quota.is_reached_by(lowest.sum()) && low < Rank::MAX {
            let mut more = next_round(tried, lowest.sum(), quota);
            let (mut routes, seconds) = Planner::new(self.run, self.population).round(
                self.design,
                &fields,
                more / n as f64,
            );
            spent += seconds;
            let has_found_nothing = tried > 0.0 && lowest.sum() == Default::default();
            if seconds > NEARLY_A_SCAN * scan || has_found_nothing && spent > PATIENCE * scan {
                (more, routes) = (n as f64, all_routes.clone());
            }
            tried += more;
            let high = Keys::probability_threshold(tried / n as f64);
            let mut picks = SeededPicks::new(self.keys, 0..n, low..high).below(bound);
            let input = PassInput::new(&routes, &mut picks, more / n as f64);
            let offer =
                |unit: Unit<'_>| lowest.offer(unit.rank, unit.values.measure, Record::EMPTY);
            self.read(input, false, Some(bound), || KeepAll, offer)?;
            self.run.ledger.add_draws(picks.draws());
            low = high;
        }
        self.check_enough(lowest.sum(), "")?;
        // Each round has gone through the positions anew.
        let mut sorter = self.run.workers.sorter(&self.run.io, pass.memory.for_group_ranks());
        lowest.finish(self.design, &mut |Unit { rank, .. }: Unit<'_>| {
            Ok(sorter.push([rank.position, rank.key], &[])?)
        })?;
        let mut drawn = sorter.finish()?;
        while let Some([position, key]) = drawn.next_key()? {
            out.put(Unit::new(Rank { key, position }, Record::EMPTY))?;
        }
        Ok(())
    }
}
