//! Designs that rank a record by what it holds: `--weight`, `--by` and `--key`.
//!
//! Each has two halves: a filter, which the workers run on every record, and what is done in file
//! order with the records that pass it.

use std::sync::atomic::AtomicU64;

use drawlot_core::records::{BUFFERS, Every, Record};
use drawlot_positions::Rank;

use super::selection::{Ranking, Selection};
use super::split::rank_in_output;
use crate::consume::{Filter, KeepAll, Kept, Receiver, Unit, Units};
use crate::design::{Cut, FieldMethod};
use crate::picks::REST;
use crate::plan::Pass;
use crate::population::PassInput;
use crate::select::{
    Candidates, Draws, GroupContext, GroupCounts, Groups, KeyShare, KeyedRecords, Lines,
    key_filter, key_ranks, key_thresholds, weight_filter,
};
use crate::{Error, ErrorKind, Result};

impl<'a> Selection<'a> {
    pub(super) fn rank_by_fields(
        &mut self,
        method: FieldMethod,
        ranking: Ranking<'_>,
        out: &mut dyn Receiver,
    ) -> Result<()> {
        match method {
            FieldMethod::Weighted => self.rank_by_weight(ranking, out),
            FieldMethod::Stratified => self.rank_by_group(ranking, out),
            FieldMethod::Resampled => self.draw_on_lines(false, ranking, out),
            FieldMethod::Systematic => self.draw_on_lines(true, ranking, out),
            FieldMethod::EachKey => self.draw_each_key(ranking, out),
            FieldMethod::DistinctKeys => self.rank_distinct_keys(ranking, out),
        }
    }

    /// Reads the fields of every record, and hands those that pass a filter to `receive`.
    fn read_all<F: Filter>(
        &mut self,
        ranking: Ranking<'_>,
        bound: Option<&AtomicU64>,
        new_filter: impl Fn() -> F + Sync,
        receive: impl FnMut(Unit<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        let every = &mut Every::default();
        let input = PassInput::new(&ranking.pass.routes, every, 1.0);
        self.read(input, ranking.keeps_records, bound, new_filter, receive)?;
        self.run.ledger.add_draws(self.population.records_at_least());
        Ok(())
    }

    pub(super) fn context(&self, pass: &Pass) -> GroupContext<'a> {
        GroupContext::new(self.run, self.design, self.keys, pass.memory.for_group_ranks())
    }

    fn draw_each_key(&mut self, ranking: Ranking<'_>, out: &mut dyn Receiver) -> Result<()> {
        let (keys, cut) = (self.keys, &self.design.cut);
        let ends = &key_thresholds(cut);
        self.warn_of_unshared_keys();
        self.share_weight(0);
        let has_rest = self.design.has_rest && ranking.keeps_records;
        let filter = |units: &Units<'_>, kept: &mut Vec<Kept>| {
            for ((row, position, values), of_key) in units.rows().zip(key_ranks(keys, units)) {
                let part = ends.partition_point(|&end| end <= of_key);
                if part < ends.len() && !values.is_skipped {
                    kept.push(Kept::new(
                        row,
                        rank_in_output(keys, cut, part as u64, position).key,
                        position,
                    ));
                } else if has_rest {
                    kept.push(Kept::new(row, REST, position));
                }
            }
        };
        let every = &mut Every::default();
        let input = PassInput::new(&ranking.pass.routes, every, 1.0);
        self.read_into(input, ranking.keeps_records, None, || filter, out)?;
        self.run.ledger.add_draws(self.population.records_at_least());
        Ok(())
    }

    fn rank_by_weight(&mut self, ranking: Ranking<'_>, out: &mut dyn Receiver) -> Result<()> {
        let (keys, bound) = (self.keys, &AtomicU64::new(u64::MAX));
        let mut lowest = self.lowest_ranks(ranking.pass, bound);
        let offer = |unit: Unit<'_>| lowest.offer(unit.rank, unit.values.measure, unit.record);
        self.read_all(ranking, Some(bound), || weight_filter(keys, bound), offer)?;
        self.check_enough(lowest.sum_after_skipped()?)?;
        lowest.finish(self.design, out)
    }

    fn rank_by_group(&mut self, ranking: Ranking<'_>, out: &mut dyn Receiver) -> Result<()> {
        let is_weighted = self.design.weight.is_some();
        // A wrong guess takes a second scan. That is possible if the pass keeps no records, since the
        // plan has then spooled any streams.
        let mut may_guess = !is_weighted && !ranking.keeps_records;
        loop {
            let mut groups = Groups::new(self.context(ranking.pass), may_guess);
            let filters = groups.filters(is_weighted);
            let candidates =
                self.find_candidates(ranking, None, filters, |unit| groups.offer(unit.into()))?;
            match groups.finish()? {
                Some(drawn) => return self.hand_over(drawn, candidates, out),
                None => may_guess = false,
            }
        }
    }

    fn rank_distinct_keys(&mut self, ranking: Ranking<'_>, out: &mut dyn Receiver) -> Result<()> {
        let (keys, bound) = (self.keys, &AtomicU64::new(u64::MAX));
        let mut keyed = KeyedRecords::new(self.context(ranking.pass), bound);
        let candidates = self.find_candidates(
            ranking,
            Some(bound),
            || key_filter(keys, bound),
            |unit| keyed.offer(unit),
        )?;
        let place = |error: Error| match error.kind() {
            ErrorKind::Usage | ErrorKind::TooFew => self.population.placed(error),
            _ => error,
        };
        let drawn = keyed.finish().map_err(place)?;
        self.hand_over(drawn, candidates, out)
    }

    /// Returns false if it has to give up, in which case `out` has got nothing.
    pub(super) fn rank_share_of_keys(
        &mut self,
        pass: &Pass,
        out: &mut dyn Receiver,
    ) -> Result<bool> {
        let Cut::Fraction(share) = self.design.cut else { return Ok(false) };
        let (keys, bound) = (self.keys, &AtomicU64::new(u64::MAX));
        let mut of_keys = KeyShare::new(self.context(pass), share, bound);
        let (ranking, filters) =
            (Ranking { pass, keeps_records: true }, || KeyShare::filter(keys, bound));
        let candidates =
            self.find_candidates(ranking, None, filters, |unit| of_keys.offer(unit))?;
        let Some(drawn) = of_keys.finish()? else { return Ok(false) };
        self.hand_over(drawn, candidates, out).map(|()| true)
    }

    fn draw_on_lines(
        &mut self,
        is_systematic: bool,
        ranking: Ranking<'_>,
        out: &mut dyn Receiver,
    ) -> Result<()> {
        let mut lines = Lines::new(self.context(ranking.pass), is_systematic);
        self.read_all(
            ranking,
            None,
            || KeepAll,
            |Unit { rank, values, .. }| lines.offer(values.group, rank.position, values.weight),
        )?;
        let (draws, counts) = lines.finish()?;
        self.run.ledger.add_draws(2 * draws.ranks.len());
        self.hand_over_draws((draws, counts), out)
    }

    /// `out` gets a position once for each time that it is drawn, with the key that it has among the `draws`.
    pub(super) fn hand_over_draws(
        &mut self,
        (draws, counts): (Draws, GroupCounts),
        out: &mut dyn Receiver,
    ) -> Result<()> {
        self.report_counts(counts)?;
        self.weights = self.design.has_weights.then_some(draws.weights);
        let mut draws = draws.ranks.picks();
        while let Some(draw) = draws.next_before(u64::MAX)? {
            out.put(Unit::new(draw, Record::EMPTY))?;
        }
        Ok(())
    }

    /// Shows `offer` the records that pass a filter, and keeps those that it says are candidates.
    fn find_candidates<F: Filter>(
        &mut self,
        ranking: Ranking<'_>,
        bound: Option<&AtomicU64>,
        new_filter: impl Fn() -> F + Sync,
        mut offer: impl FnMut(Unit<'_>) -> Result<bool> + Send,
    ) -> Result<Candidates<'a>> {
        let mut candidates = Candidates::new(self.run, ranking.pass.memory.for_group_candidates());
        self.read_all(ranking, bound, new_filter, |unit| {
            match offer(unit)? && ranking.keeps_records {
                true => candidates.push(unit.rank, unit.record),
                false => Ok(()),
            }
        })?;
        Ok(candidates)
    }

    /// Hands the drawn records to `out`. If no `candidates` were kept, they are empty.
    fn hand_over(
        &mut self,
        (drawn, counts): (Draws, GroupCounts),
        candidates: Candidates<'_>,
        out: &mut dyn Receiver,
    ) -> Result<()> {
        self.report_counts(counts)?;
        // A large group's lowest keys are lower than a small group's, so they make no fair shuffle.
        let (keys, cut) = (self.keys, &self.design.cut);
        let placed = |pick: Rank| rank_in_output(keys, cut, pick.key, pick.position);
        self.weights = self.design.has_weights.then_some(drawn.weights);
        let mut drawn = drawn.ranks.picks();
        let select = |rank: Rank| Ok(drawn.next_before(rank.position + 1)?.map(placed));
        candidates.drain(BUFFERS, select, out)?;
        while let Some(pick) = drawn.next_before(u64::MAX)? {
            out.put(Unit::new(placed(pick), Record::EMPTY))?;
        }
        Ok(())
    }
}
