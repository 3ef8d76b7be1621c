//! Designs that rank a record by what it holds: `--weight`, `--by` and `--key`.

use std::sync::atomic::{AtomicU64, Ordering};

use drawlot_positions::{Keys, Rank};

use super::notations::Notations;
use super::picks::too_few;
use super::selection::Selection;
use crate::Result;
use crate::base::picks::{Every, REST};
use crate::base::record::{Put, Record};
use crate::base::request::Size;
use crate::container::Taken;
use crate::plan::Pass;
use crate::population::Reading;
use crate::select::{Best, Candidates, Groups, Shortfall, weighted_key};

/// A key for shuffling that has nothing to do with why the record was drawn.
fn shuffle_rank(keys: &Keys, position: u64) -> Rank {
    Rank { key: keys.hash_wide(u128::from(position)).min(REST - 1), position }
}

impl Selection<'_> {
    /// Hands every record to `receive`, with its values in the request's columns.
    fn read_all(
        &mut self,
        pass: &Pass,
        mut receive: impl FnMut(Taken<'_>) -> Result<()> + Send,
    ) -> Result<()> {
        let (columns, mut every) = (self.population.columns(self.request)?, Every::default());
        let reading =
            Reading { columns: Some(&columns), ..Reading::new(&pass.routes, &mut every, 1.0) };
        let mut notations = Notations::default();
        self.population.take(self.run, reading, &mut |taken| {
            notations.note(&taken);
            receive(taken)
        })?;
        self.run.ledger.add_draws(self.population.records_at_least());
        let report = |column| notations.report(&self.run.reporter, &self.population.name(), column);
        columns.weight.as_ref().map_or(Ok(()), report)
    }

    pub(super) fn rank_by_key(
        &mut self,
        pass: &Pass,
        keeps_records: bool,
        put: &mut Put<'_>,
    ) -> Result<()> {
        let p = if let Size::Probability(p) = self.request.size { p } else { 1.0 };
        let (keys, with_rest) = (self.keys.clone(), self.with_rest && keeps_records);
        let below = (p * 2f64.powi(64)) as u128;
        self.read_all(pass, |taken| {
            if u128::from(keys.hash_wide(taken.values.label())) < below {
                put(shuffle_rank(&keys, taken.rank.position), taken.record)
            } else if with_rest {
                put(Rank { key: REST, ..taken.rank }, taken.record)
            } else {
                Ok(())
            }
        })
    }

    pub(super) fn rank_by_weight(
        &mut self,
        pass: &Pass,
        keeps_records: bool,
        put: &mut Put<'_>,
    ) -> Result<()> {
        let m = self.request.size.of(self.population.records_at_least());
        let (keys, bound) = (self.keys.clone(), AtomicU64::new(u64::MAX));
        let mut best = Best::new(&self.run.io, m, pass.memory, &bound);
        self.read_all(pass, |taken| {
            let (position, weight) = (taken.rank.position, taken.values.weight);
            let key = (weight > 0.0)
                .then(|| weighted_key(keys.hash(position), weight, bound.load(Ordering::Relaxed)));
            let record = if keeps_records { taken.record } else { Record::Bytes(&[]) };
            key.flatten().map_or(Ok(()), |key| best.offer(Rank { key, position }, record))
        })?;
        self.check_enough(best.len(), " with a weight above 0")?;
        best.finish(put)
    }

    pub(super) fn rank_by_group(
        &mut self,
        pass: &Pass,
        keeps_records: bool,
        put: &mut Put<'_>,
    ) -> Result<()> {
        let (keys, is_weighted) = (self.keys.clone(), self.request.weight.is_some());
        let mut groups =
            Groups::new(&self.run.io, &self.run.workers, self.request.size, pass.memory);
        let mut candidates = Candidates::new(&self.run.io, pass.memory.for_group_candidates());
        self.read_all(pass, |taken| {
            let (word, weight) = (keys.hash(taken.rank.position), taken.values.weight);
            let key = match is_weighted {
                true => (weight > 0.0).then(|| weighted_key(word, weight, u64::MAX)).flatten(),
                false => Some(word.min(REST - 1)),
            };
            if groups.offer(taken.values.label(), key, taken.rank.position)? && keeps_records {
                candidates.push(taken.rank, taken.record)?;
            }
            Ok(())
        })?;

        let (drawn, Shortfall { groups, short, fewest }) = groups.finish(&self.run.reporter)?;
        if short > 0 {
            let asked = if let Size::Num(m) = self.request.size {
                format!("the {m} records")
            } else {
                "the share".into()
            };
            let message = format!(
                "{}: {short} of {groups} groups have fewer than {asked} asked for (the smallest has {fewest})",
                self.population.name()
            );
            too_few(&self.run.reporter, self.request, message)?;
        }
        // A large group's lowest keys are lower than a small group's, so they make no fair shuffle.
        let mut drawn = drawn.picks();
        candidates.for_each(|rank, record| match drawn.next_before(rank.position + 1)? {
            Some(_) => put(shuffle_rank(&keys, rank.position), record),
            None => Ok(()),
        })?;
        while let Some(rank) = drawn.next_before(u64::MAX)? {
            put(shuffle_rank(&keys, rank.position), Record::Bytes(&[]))?;
        }
        Ok(())
    }
}
