//! Designs that rank a record by what it holds: `--weight`, `--by` and `--key`.

use std::sync::atomic::{AtomicU64, Ordering};

use drawlot_core::records::{BATCHES, Every, Put, REST, Record};
use drawlot_core::source::Taken;
use drawlot_positions::Rank;

use super::selection::{Ranking, Selection};
use super::split::rank_in_output;
use super::values::{Gauge, read_values};
use crate::plan::Pass;
use crate::population::Reading;
use crate::request::Cut;
use crate::select::{
    Candidates, GroupContext, GroupCounts, Groups, KeyShare, KeyedRecords, LowestRanks, RankList,
    Resampler, Unit, key_rank, key_threshold, weighted_key,
};
use crate::{Error, ErrorKind, Result};

impl<'a> Selection<'a> {
    /// Hands every record to `receive`, with its values in the request's columns.
    fn read_all(
        &mut self,
        pass: &Pass,
        receive: impl FnMut(&Taken<'_>, &mut Gauge) -> Result<()> + Send,
    ) -> Result<()> {
        let every = &mut Every::default();
        let reading = Reading { picks_every: true, ..Reading::new(&pass.routes, every, 1.0) };
        read_values(self.run, self.population, (self.request, self.mates), reading, receive)?;
        self.run.ledger.add_draws(self.population.records_at_least());
        Ok(())
    }

    fn context(&self, pass: &Pass) -> GroupContext<'a> {
        let Self { run, keys, request, .. } = *self;
        GroupContext {
            run,
            keys,
            cut: &request.cut,
            has_groups: !request.by.is_empty(),
            memory: pass.memory.for_group_ranks(),
        }
    }

    pub(super) fn rank_by_key(&mut self, ranking: Ranking<'_>, put: &mut Put<'_>) -> Result<()> {
        let (keys, cut) = (self.keys, &self.request.cut);
        let threshold = key_threshold(if let Cut::Probability(p) = *cut { p } else { 1.0 });
        let with_rest = self.with_rest && ranking.keeps_records;
        self.read_all(ranking.pass, |taken, _| {
            if key_rank(keys, taken.values.key.into()) < threshold {
                put(rank_in_output(keys, cut, 0, taken.rank.position), taken.record)
            } else if with_rest {
                put(Rank { key: REST, ..taken.rank }, taken.record)
            } else {
                Ok(())
            }
        })
    }

    pub(super) fn rank_by_weight(&mut self, ranking: Ranking<'_>, put: &mut Put<'_>) -> Result<()> {
        let (keys, bound) = (self.keys, AtomicU64::new(u64::MAX));
        let mut best = LowestRanks::new(self.run, self.quota(), ranking.pass.memory, &bound);
        self.read_all(ranking.pass, |taken, gauge| {
            let (position, weight) = (taken.rank.position, taken.values.weight);
            let key = (weight > 0.0)
                .then(|| weighted_key(keys.hash(position), weight, bound.load(Ordering::Relaxed)));
            let Some(key) = key.flatten().filter(|&key| best.admits(key)) else { return Ok(()) };
            best.offer(Rank { key, position }, gauge.measure(taken)?, ranking.kept(taken.record))
        })?;
        self.check_enough(best.sum(), " with a weight above 0")?;
        best.finish(put)
    }

    pub(super) fn rank_by_group(&mut self, ranking: Ranking<'_>, put: &mut Put<'_>) -> Result<()> {
        let (keys, is_weighted) = (self.keys, self.request.weight.is_some());
        let mut groups = Groups::new(self.context(ranking.pass));
        let candidates = self.find_candidates(ranking, |taken, gauge| {
            let (position, weight) = (taken.rank.position, taken.values.weight);
            let key = match is_weighted {
                true => (weight > 0.0)
                    .then(|| weighted_key(keys.hash(position), weight, u64::MAX))
                    .flatten(),
                false => Some(keys.hash(position).min(REST - 1)),
            };
            groups.offer(Unit {
                group: taken.values.group.into(),
                key,
                position,
                measure: gauge.measure(taken)?,
            })
        })?;
        self.hand_over(groups.finish()?, candidates, put)
    }

    pub(super) fn rank_distinct_keys(
        &mut self,
        ranking: Ranking<'_>,
        put: &mut Put<'_>,
    ) -> Result<()> {
        let mut keyed = KeyedRecords::new(self.context(ranking.pass));
        let candidates = self.find_candidates(ranking, |taken, gauge| {
            let labels = (taken.values.key.into(), taken.values.group.into());
            keyed.offer(labels, taken.rank.position, || gauge.measure(taken))
        })?;
        let place = |error: Error| match error.kind() {
            ErrorKind::Usage | ErrorKind::TooFew => self.population.placed(error),
            _ => error,
        };
        self.hand_over(keyed.finish().map_err(place)?, candidates, put)
    }

    /// Returns false if it has to give up, in which case `put` has got nothing.
    pub(super) fn rank_share_of_keys(&mut self, pass: &Pass, put: &mut Put<'_>) -> Result<bool> {
        let Cut::Fraction(share) = self.request.cut else { return Ok(false) };
        let mut keys = KeyShare::new(self.context(pass), share);
        let candidates = self
            .find_candidates(Ranking { pass, keeps_records: true }, |taken, _| {
                keys.offer(taken.values.key.into(), taken.rank.position)
            })?;
        keys.finish()?
            .map_or(Ok(false), |drawn| self.hand_over(drawn, candidates, put).map(|()| true))
    }

    /// `put` gets a position once for each time that it is drawn.
    pub(super) fn draw_with_replacement(&mut self, pass: &Pass, put: &mut Put<'_>) -> Result<()> {
        let (mut resampler, is_weighted) =
            (Resampler::new(self.context(pass)), self.request.weight.is_some());
        self.read_all(pass, |Taken { rank, values, .. }, _| {
            resampler.offer(
                values.group.into(),
                rank.position,
                if is_weighted { values.weight } else { 1.0 },
            )
        })?;
        let (draws, counts) = resampler.finish()?;
        self.run.ledger.add_draws(2 * draws.len());
        self.report_counts(counts)?;
        let mut draws = draws.picks();
        while let Some(draw) = draws.next_before(u64::MAX)? {
            put(draw, Record::Bytes(&[]))?;
        }
        Ok(())
    }

    /// Shows every record to `offer`, which says whether it is a candidate.
    fn find_candidates(
        &mut self,
        Ranking { pass, keeps_records }: Ranking<'_>,
        mut offer: impl FnMut(&Taken<'_>, &mut Gauge) -> Result<bool> + Send,
    ) -> Result<Candidates<'a>> {
        let mut candidates = Candidates::new(self.run, pass.memory.for_group_candidates());
        self.read_all(pass, |taken, gauge| match offer(taken, gauge)? && keeps_records {
            true => candidates.push(taken.rank, taken.record),
            false => Ok(()),
        })?;
        Ok(candidates)
    }

    /// Hands the drawn records to `put`. If no `candidates` were kept, they are empty.
    fn hand_over(
        &self,
        (drawn, counts): (RankList, GroupCounts),
        candidates: Candidates<'_>,
        put: &mut Put<'_>,
    ) -> Result<()> {
        self.report_counts(counts)?;
        // A large group's lowest keys are lower than a small group's, so they make no fair shuffle.
        let (keys, cut) = (self.keys, &self.request.cut);
        let placed = |pick: Rank| rank_in_output(keys, cut, pick.key, pick.position);
        let mut drawn = drawn.picks();
        let select = |rank: Rank| Ok(drawn.next_before(rank.position + 1)?.map(placed));
        candidates.drain(BATCHES, select, put)?;
        while let Some(pick) = drawn.next_before(u64::MAX)? {
            put(placed(pick), Record::Bytes(&[]))?;
        }
        Ok(())
    }
}
