//! Designs that rank a record by what it holds: `--weight`, `--by` and `--key`.

use std::sync::atomic::{AtomicU64, Ordering};

use drawlot_positions::{Keys, Rank};

use super::{Draw, too_few};
use crate::extract::{Pass, Take, extract};
use crate::fields::Fields;
use crate::records::Record;
use crate::request::Size;
use crate::select::{Best, Candidates, Every, Groups, Put, REST, RankLog, Shortfall, weighted_key};
use crate::{Error, Result};

/// A key for shuffling that has nothing to do with why the record was drawn.
fn order(keys: &Keys, position: u64) -> Rank {
    Rank { key: keys.hash_wide(u128::from(position)).min(REST - 1), position }
}

impl Draw<'_> {
    pub(super) fn by_content(&mut self, put: &mut Put<'_>) -> Result<()> {
        if let Some(flag) = self.request.column_flag().filter(|_| self.population.stride > 1) {
            return Err(Error::usage(format!("{flag} does not go with --interleaved")));
        }
        let fields = Fields::new(self.run, self.population, self.request)?;
        // Where most records would be candidates or all are written, a second pass takes the picks.
        let in_one_pass = match self.request.size {
            Size::Probability(p) => return self.by_key(&fields, p, put),
            Size::Num(_) => !self.with_rest,
            _ => false,
        };
        let choose = if self.request.by.is_some() { Self::by_group } else { Self::by_weight };
        if in_one_pass {
            return choose(self, &fields, true, put);
        }
        self.population.spool_streams(self.run)?;
        let mut drawn = RankLog::new(self.run, crate::budget::SMALL_SPOOL);
        choose(self, &fields, false, &mut |rank, _| drawn.push(rank))?;
        let (drawn, n) = (drawn.into_list()?, self.population.records_at_least());
        self.take(drawn.picks(), drawn.len() as f64 / n.max(1) as f64, put)
    }

    fn read_all(&mut self, fields: &Fields, take: &mut Take<'_>) -> Result<()> {
        let pass = Pass { picks: &mut Every::default(), density: 1.0, fields: Some(fields) };
        extract(self.run, self.population, pass, take)?;
        self.run.tally_draws(self.population.records_at_least());
        Ok(())
    }

    fn by_key(&mut self, fields: &Fields, p: f64, put: &mut Put<'_>) -> Result<()> {
        let (keys, with_rest) = (self.keys.clone(), self.with_rest);
        let below = (p * 2f64.powi(64)) as u128;
        self.read_all(fields, &mut |taken| {
            if u128::from(keys.hash_wide(taken.value.label())) < below {
                put(order(&keys, taken.rank.position), taken.record)
            } else if with_rest {
                put(Rank { key: REST, ..taken.rank }, taken.record)
            } else {
                Ok(())
            }
        })
    }

    /// Unless `with_bytes`, `put` gets only the ranks.
    fn by_weight(&mut self, fields: &Fields, with_bytes: bool, put: &mut Put<'_>) -> Result<()> {
        let m = match self.request.size {
            Size::Num(m) => m,
            size => size.of(self.population.count_and_keep(self.run)?),
        };
        let (keys, bound) = (self.keys.clone(), AtomicU64::new(u64::MAX));
        let mut best = Best::new(self.run, m, self.memory, &bound);
        self.read_all(fields, &mut |taken| {
            let (position, weight) = (taken.rank.position, taken.value.weight);
            let key = (weight > 0.0)
                .then(|| weighted_key(keys.hash(position), weight, bound.load(Ordering::Relaxed)));
            let record = if with_bytes { taken.record } else { Record::Bytes(&[]) };
            key.flatten().map_or(Ok(()), |key| best.offer(Rank { key, position }, record))
        })?;
        self.check_enough(best.len(), " with a weight above 0")?;
        best.finish(put)
    }

    /// Unless `with_bytes`, `put` gets only the ranks.
    fn by_group(&mut self, fields: &Fields, with_bytes: bool, put: &mut Put<'_>) -> Result<()> {
        let (keys, is_weighted) = (self.keys.clone(), self.request.weight.is_some());
        let mut groups = Groups::new(self.run, self.request.size, self.memory / 4 * 3);
        let mut candidates = Candidates::new(self.run, self.memory / 4);
        self.read_all(fields, &mut |taken| {
            let (word, weight) = (keys.hash(taken.rank.position), taken.value.weight);
            let key = match is_weighted {
                true => (weight > 0.0).then(|| weighted_key(word, weight, u64::MAX)).flatten(),
                false => Some(word.min(REST - 1)),
            };
            if groups.offer(taken.value.label(), key, taken.rank.position)? && with_bytes {
                candidates.push(taken.rank, taken.record)?;
            }
            Ok(())
        })?;

        let (drawn, Shortfall { groups, short, fewest }) = groups.finish()?;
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
            too_few(self.run, self.request, message)?;
        }
        // A large group's lowest keys are lower than a small group's, so they make no fair shuffle.
        let mut drawn = drawn.picks();
        candidates.for_each(|rank, record| match drawn.next_before(rank.position + 1)? {
            Some(_) => put(order(&keys, rank.position), record),
            None => Ok(()),
        })?;
        while let Some(rank) = drawn.next_before(u64::MAX)? {
            put(order(&keys, rank.position), Record::Bytes(&[]))?;
        }
        Ok(())
    }
}
