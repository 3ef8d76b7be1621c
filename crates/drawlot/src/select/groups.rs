//! Cuts the ranked units of each group, however many groups there are.
//!
//! Candidates are sorted by group and rank, spilling as needed, and that sort alone decides the
//! sample. To keep it small, a [`GroupTable`] rejects most units beforehand.

use std::sync::Mutex;

use drawlot_blocks::Sorter;
use drawlot_core::runtime::{Run, lock};
use drawlot_core::value::Amount;
use drawlot_positions::{Keys, Rank};

use super::counts::GroupCounts;
use super::group_table::{Group, GroupFilter, GroupTable, NEVER, Placed, Pruning};
use super::list::{Draws, RankLog};
use crate::consume::Unit;
use crate::design::{Cut, Design, Outcome};
use crate::picks::word_of_group;
use crate::{Phase, Result};

/// What a selection within groups has kept of some records. The entries of several parts of a population
/// may be put together, and then give the sample of the whole.
pub(crate) type Entries = Sorter<4>;

/// What a selection within groups works with.
#[derive(Clone, Copy)]
pub(crate) struct GroupContext<'a> {
    pub(crate) run: &'a Run,
    pub(crate) keys: &'a Keys,
    pub(crate) cut: &'a Cut,
    /// If this is false, all the units are one group.
    pub(crate) has_groups: bool,
    /// These two are as in a [`Design`].
    pub(crate) skip: u64,
    pub(crate) has_weights: bool,
    pub(crate) outcome: Option<&'a Mutex<Outcome>>,
    /// The bytes for each of the two sorters that exist at any one time.
    pub(crate) memory: usize,
}

impl<'a> GroupContext<'a> {
    pub(crate) fn new(run: &'a Run, design: &'a Design, keys: &'a Keys, memory: usize) -> Self {
        let Design { ref cut, skip, has_weights, .. } = *design;
        let (has_groups, outcome) = (!design.group_columns.is_empty(), design.outcome.as_deref());
        Self { run, keys, cut, has_groups, skip, has_weights, outcome, memory }
    }

    /// Adds a draw to a sorter of them, with the `_weight` of its record.
    #[inline]
    pub(super) fn push_draw(
        self,
        drawn: &mut Sorter<2>,
        position: u64,
        key: u64,
        weight: f64,
    ) -> Result<()> {
        let weight = self.has_weights.then(|| weight.to_le_bytes());
        Ok(drawn.push([position, key], weight.as_slice().as_flattened())?)
    }

    pub(super) fn list_draws(self, drawn: Sorter<2>) -> Result<Draws> {
        let (mut sorted, mut ranks, mut weights) = (drawn.finish()?, self.log(), self.log());
        while let Some([position, key]) = sorted.next_key()? {
            ranks.push(Rank { key, position })?;
            if let Ok(weight) = sorted.payload()?.unwrap_or_default().try_into() {
                weights.push(Rank { key: u64::from_le_bytes(weight), position })?;
            }
        }
        Ok(Draws { ranks: ranks.into_list()?, weights: weights.into_list()? })
    }

    /// Each of the two sorters leaves a quarter of its memory to the lists, of which there are up to three.
    pub(super) fn store_bytes(self) -> usize {
        self.memory / 4 * 3
    }

    pub(crate) fn sorter<const N: usize>(self) -> Sorter<N> {
        self.run.workers.sorter(&self.run.io, self.store_bytes())
    }

    pub(crate) fn log(self) -> RankLog {
        RankLog::new(&self.run.io, self.memory / 6)
    }

    /// The random word with this number, of those that belong to a group.
    pub(super) fn word_of_group(self, label: u128, number: u128) -> u64 {
        word_of_group(self.keys, label, number)
    }

    /// Notes what has been drawn from a group, if a receipt needs that.
    pub(super) fn note_draw(self, label: u128, ends: &[u64], total: Amount) {
        self.outcome.inspect(|outcome| lock(outcome).census.note_draw(label, ends, total));
    }

    /// Shows progress now and then, which also lets the run be cancelled.
    #[inline]
    pub(super) fn tick(self, done: u64, total: u64) -> Result<()> {
        match done.is_multiple_of(1 << 16) {
            true => self.run.reporter.progress(Phase::Sorting, "", done, Some(total)),
            false => Ok(()),
        }
    }
}

/// A record, a pair, or all the records with one key.
#[derive(Clone, Copy)]
pub(crate) struct GroupUnit {
    pub(crate) group: u128,
    /// Its key may be [`NEVER`].
    pub(crate) rank: Rank,
    /// It matters only to a total.
    pub(crate) measure: Amount,
}

impl From<Unit<'_>> for GroupUnit {
    #[inline]
    fn from(Unit { rank, values, .. }: Unit<'_>) -> Self {
        Self { group: values.group, rank, measure: values.measure }
    }
}

pub(crate) struct Groups<'a> {
    context: GroupContext<'a>,
    table: GroupTable,
    /// An entry is a group's label, a key and a position. Its payload is a total's measure. An entry
    /// with a payload of 8 bytes is no unit but a *fence*: it counts the group's rejected units, and
    /// stands at the key from which units may have been rejected.
    sorter: Entries,
}

pub(super) fn entry(label: u128, Rank { key, position }: Rank) -> [u64; 4] {
    [(label >> 64) as u64, label as u64, key, position]
}

impl<'a> Groups<'a> {
    /// With `may_guess`, a fraction rejects the keys far above it before the groups' sizes are known.
    /// That needs uniform keys. If it rejects too many, [`finish`](Self::finish) returns `None`.
    pub(crate) fn new(context: GroupContext<'a>, may_guess: bool) -> Self {
        let pruning = match *context.cut {
            Cut::Num(wanted) => Pruning::Lowest(wanted.saturating_add(context.skip).max(1)),
            Cut::Fraction(share) if may_guess && context.skip == 0 => {
                Pruning::Share(share.to_f64())
            }
            _ => Pruning::Never,
        };
        Self {
            context,
            table: GroupTable::new(
                pruning,
                context.has_weights || matches!(pruning, Pruning::Share(_)),
                context.store_bytes(),
            ),
            sorter: context.sorter(),
        }
    }

    /// What makes a filter for each worker, which gives records their ranks.
    pub(crate) fn filters(
        &self,
        is_weighted: bool,
    ) -> impl Fn() -> GroupFilter<'a> + Sync + use<'a> {
        self.table.filters(self.context.keys, is_weighted)
    }

    /// Offers a unit, and returns whether it is a candidate.
    #[inline]
    pub(crate) fn offer(&mut self, GroupUnit { group, rank, measure }: GroupUnit) -> Result<bool> {
        let placed = self.table.offer(group, rank);
        if placed == Placed::Refused {
            let measure = self.context.cut.is_total().then(|| measure.to_bytes());
            self.sorter.push(entry(group, rank), measure.as_slice().as_flattened())?;
        }
        Ok(placed != Placed::Rejected && rank.key != NEVER)
    }

    /// All that it has kept.
    pub(crate) fn into_entries(self) -> Result<Entries> {
        let Self { table, mut sorter, .. } = self;
        let (counts, has_guessed) = (table.counts, matches!(table.pruning, Pruning::Share(_)));
        for (label, Group { candidates, bound, rejected }) in table.into_groups() {
            candidates.into_iter().try_for_each(|rank| sorter.push(entry(label, rank), &[]))?;
            if counts && rejected > 0 {
                // Only a guess can have rejected a unit that is needed.
                let key = if has_guessed { bound } else { NEVER };
                sorter.push(entry(label, Rank { key, position: 0 }), &rejected.to_le_bytes())?;
            }
        }
        Ok(sorter)
    }

    /// The drawn units in position order. The key of each is the number of its part, or else 0.
    /// `None` if a guess has rejected too many.
    pub(crate) fn finish(self) -> Result<Option<(Draws, GroupCounts)>> {
        Self::cut(self.context, self.into_entries()?)
    }

    /// As [`finish`](Self::finish), for the [entries](Self::into_entries) of any number of them.
    pub(crate) fn cut(
        context: GroupContext<'_>,
        sorter: Entries,
    ) -> Result<Option<(Draws, GroupCounts)>> {
        let (total, mut sorted, mut drawn) = (sorter.len(), sorter.finish()?, context.sorter());
        let (mut members, mut counts, mut done) = (context.log(), GroupCounts::default(), 0);
        let (mut entry, quota) = (sorted.next_key()?, context.cut.quota());
        while let Some([high, low, ..]) = entry {
            let (mut size, mut sum, mut is_past_fence) = (0, Amount::ZERO, false);
            let mut best = None;
            members.clear();
            while let Some([.., key, position]) = entry.filter(|entry| entry[..2] == [high, low]) {
                let payload = sorted.payload()?.unwrap_or_default();
                let fence = payload.try_into().ok().map(u64::from_le_bytes);
                is_past_fence |= fence.is_some();
                best = best.or(fence.is_none().then_some(position));
                if key != NEVER
                    && !is_past_fence
                    && size >= context.skip
                    && !quota.is_some_and(|quota| quota.is_reached_by(sum))
                {
                    members.push(Rank { key, position })?;
                    sum += payload.try_into().map_or(Amount::ONE, Amount::from_bytes);
                }
                (entry, size, done) = (sorted.next_key()?, size + fence.unwrap_or(1), done + 1);
                context.tick(done, total)?;
            }
            let (label, there) = (u128::from(high) << 64 | u128::from(low), members.len());
            // How many of the members lie in each part and those before it.
            let (ends, is_short) = match (context.cut, quota) {
                (_, Some(quota)) => (vec![there], !quota.is_reached_by(sum)),
                (Cut::Shares(shares), _) if context.has_groups => {
                    shares.ends_at_random(size, context.word_of_group(label, 0))
                }
                (Cut::Shares(shares), _) => (shares.ends(size, "keys")?, false),
                (cut, _) => (vec![cut.of(size).min(there)], there < cut.of(size)),
            };
            if is_short && is_past_fence {
                return Ok(None);
            }
            let (taken, mut dealt) = (ends[ends.len() - 1], 0);
            members.for_each(taken, |rank| {
                let part = ends.partition_point(|&end| end <= dealt);
                dealt += 1;
                context.push_draw(
                    &mut drawn,
                    rank.position,
                    part as u64,
                    size as f64 / taken as f64,
                )
            })?;
            counts.check_left_out(context, (size, taken), best);
            counts.add(size, taken, is_short.then_some(sum));
            counts.total += sum;
            context.note_draw(label, &ends, sum);
        }
        drop(sorted);
        Ok(Some((context.list_draws(drawn)?, counts)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;

    /// The positions that are 1% of 20,000 units with these keys, in two groups.
    fn one_percent(
        may_guess: bool,
        memory: usize,
        key: impl Fn(&Keys, u64) -> u64,
    ) -> Option<Vec<u64>> {
        let (run, keys) = (&Run::new(&Options::new().settings).unwrap(), &Keys::new(1.into()));
        let cut = &Cut::Fraction("1%".parse().unwrap());
        let mut groups = Groups::new(
            GroupContext {
                run,
                keys,
                cut,
                has_groups: true,
                skip: 0,
                has_weights: false,
                outcome: None,
                memory,
            },
            may_guess,
        );
        for position in 0..20_000 {
            let (group, rank) =
                (u128::from(position % 2), Rank { key: key(keys, position), position });
            groups.offer(GroupUnit { group, rank, measure: Amount::ONE }).unwrap();
        }
        let mut picks = groups.finish().unwrap()?.0.ranks.picks();
        Some(std::iter::from_fn(|| Some(picks.next_before(u64::MAX).unwrap()?.position)).collect())
    }

    #[test]
    fn a_guess_at_a_share_gives_the_same_units_or_says_that_it_has_failed() {
        // With the smaller memory the table runs out of room, and later candidates go to the sorter.
        for memory in [1 << 20, 8 << 10] {
            let exact = one_percent(false, memory, Keys::hash);
            assert_eq!(exact.as_ref().map(Vec::len), Some(200));
            assert_eq!(one_percent(true, memory, Keys::hash), exact);
        }
        let unlucky = |keys: &Keys, position| keys.hash(position) | 1 << 62;
        assert_eq!(one_percent(true, 1 << 20, unlucky), None);
        assert_eq!(one_percent(false, 1 << 20, unlucky).map(|drawn| drawn.len()), Some(200));
    }
}
