//! Walks the seed's order in rounds, until the records that count have filled the quota.

use std::ops::Range;
use std::sync::atomic::AtomicU64;

use drawlot_core::records::{Picks, Record};
use drawlot_core::source::{Column, Route};
use drawlot_core::value::Amount;
use drawlot_positions::{Keys, Rank};

use super::selection::Selection;
use crate::Result;
use crate::consume::{Columns, Filter, KeepAll, Receiver, Unit};
use crate::design::next_round;
use crate::picks::SeededPicks;
use crate::plan::{NEARLY_A_SCAN, Pass, Planner};
use crate::population::PassInput;

/// While nothing has matched, rounds go on only until they have cost this share of a scan.
const PATIENCE: f64 = 0.1;

/// Looks up ever higher ranks of some positions. Once that would be slower than a scan, one last round looks
/// at all the ranks that could still be drawn.
pub(super) struct Walk {
    positions: Range<u64>,
    fields: Vec<Column>,
    /// The ranks below this have been looked at. That is about so many records.
    low: Rank,
    pub(super) tried: f64,
    /// The predicted seconds of the rounds so far.
    spent: f64,
    /// The routes and the seconds of a scan.
    scan: (Vec<Route>, f64),
}

/// What the next round is to do.
#[derive(Clone, Copy)]
pub(super) struct Round<'b> {
    /// About how many more records to look at.
    pub(super) more: f64,
    /// Some quota has not met a record yet.
    pub(super) has_found_nothing: bool,
    /// No key above this is wanted.
    pub(super) bound: &'b AtomicU64,
}

impl Walk {
    pub(super) fn new(selection: &Selection<'_>, positions: Range<u64>) -> Result<Self> {
        let Selection { run, population, design, .. } = selection;
        let fields = Columns::of(design, population)?.program.read;
        let scan = Planner::new(run, population).round(design, &fields, 1.0);
        Ok(Self { positions, fields, low: Rank::MIN, tried: 0.0, spent: 0.0, scan })
    }

    pub(super) fn is_over(&self) -> bool {
        self.low == Rank::MAX || self.positions.is_empty()
    }

    /// Shows `offer` the units of one more round that pass a filter. Their records are empty.
    pub(super) fn go_on<F: Filter>(
        &mut self,
        selection: &mut Selection<'_>,
        Round { mut more, has_found_nothing, bound }: Round<'_>,
        new_filter: impl Fn() -> F + Sync,
        offer: impl FnMut(Unit<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        let (n, scan) = ((self.positions.end - self.positions.start) as f64, self.scan.1);
        let planner = Planner::new(selection.run, selection.population);
        let (mut routes, seconds) = planner.round(selection.design, &self.fields, more / n);
        self.spent += seconds;
        let is_hopeless = has_found_nothing && self.tried > 0.0 && self.spent > PATIENCE * scan;
        if seconds > NEARLY_A_SCAN * scan || is_hopeless {
            (more, routes) = (n, self.scan.0.clone());
        }
        self.tried += more;
        let high = Keys::probability_threshold(self.tried / n);
        let mut picks =
            SeededPicks::new(selection.keys, self.positions.clone(), self.low..high).below(bound);
        let input = PassInput::new(&routes, &mut picks, more / n);
        selection.read(input, false, Some(bound), new_filter, offer)?;
        selection.run.ledger.add_draws(picks.draws());
        self.low = high;
        Ok(())
    }
}

impl Selection<'_> {
    /// `out` gets empty records.
    pub(super) fn rank_in_rounds(&mut self, pass: &Pass, out: &mut dyn Receiver) -> Result<()> {
        let bound = &AtomicU64::new(u64::MAX);
        let mut walk = Walk::new(self, 0..self.population.records_at_least())?;
        let mut lowest = self.lowest_ranks(pass, bound);
        while !walk.is_over()
            && let (sum, quota) = (lowest.sum(), lowest.quota_with_skipped()?)
            && !quota.is_reached_by(sum)
        {
            let more = next_round(walk.tried, sum, quota);
            let round = Round { more, has_found_nothing: sum == Amount::ZERO, bound };
            walk.go_on(
                self,
                round,
                || KeepAll,
                |unit| lowest.offer(unit.rank, unit.values.measure, Record::EMPTY),
            )?;
        }
        self.check_enough(lowest.sum_after_skipped()?)?;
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
