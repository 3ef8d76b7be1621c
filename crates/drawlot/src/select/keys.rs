//! Makes one unit of all the records that have the same key, however many keys there are.
//!
//! The records are sorted by the rank of their key, which brings each key's records together. The keys
//! are then cut as any other units are. If the quota is known beforehand, a table of the best keys so
//! far rejects most records before the sort.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use drawlot_core::value::Amount;
use drawlot_positions::{Keys, Rank};

use super::amounts::read_amount;
use super::counts::GroupCounts;
use super::group_table::NEVER;
use super::groups::{Entries, GroupContext, GroupUnit, Groups};
use super::list::{Draws, RankLog};
use crate::consume::{Filter, Kept, Unit, Units, Values};
use crate::design::{Cut, Quota};
use crate::picks::REST;
use crate::{Error, Result};

/// The memory charged for a key in the table, whose nodes may be half empty.
const ENTRY_BYTES: usize = 3 * size_of::<(SortKey, Amount)>();

/// The rank of a key, and then the rest of its label.
type SortKey = [u64; 3];

/// The rank of each unit's key. It does not depend on the dataset.
#[inline]
pub(crate) fn key_ranks<'a>(
    keys: &Keys,
    units: &Units<'a>,
) -> impl Iterator<Item = Rank> + use<'a> {
    let words = keys.hash_all_wide(units.values, |values| values.key).into_iter();
    let rank = |(word, values): (u64, &Values)| Rank {
        key: word.min(REST - 1),
        position: values.key as u64,
    };
    words.zip(units.values).map(rank)
}

/// What each key ranks below with probability `p`.
pub(crate) fn key_threshold(p: f64) -> Rank {
    Rank { key: (p * 2f64.powi(64)) as u64, position: 0 }
}

/// For a cut that goes by each key's hash alone: the rank below which the sample lies, or at which each part ends.
pub(crate) fn key_thresholds(cut: &Cut) -> Vec<Rank> {
    match cut {
        Cut::Shares(shares) => shares
            .cumulative()
            .into_iter()
            .flatten()
            .map(|end| key_threshold(end.to_f64()))
            .collect(),
        &Cut::Probability(p) => vec![key_threshold(p)],
        _ => vec![Rank::MAX],
    }
}

/// A filter that gives each record the key of its key's rank, and drops those above `bound`.
pub(crate) fn key_filter<'a>(keys: &'a Keys, bound: &'a AtomicU64) -> impl Filter + 'a {
    move |units: &Units<'_>, kept: &mut Vec<Kept>| {
        let bound = bound.load(Relaxed);
        for ((row, position, _), Rank { key, .. }) in units.rows().zip(key_ranks(keys, units)) {
            if key <= bound {
                kept.push(Kept::new(row, key, position));
            }
        }
    }
}

pub(crate) struct KeyedRecords<'a> {
    context: GroupContext<'a>,
    /// Some of the lowest keys so far, each with at most what its records add up to, and their sum.
    best: BTreeMap<SortKey, Amount>,
    sum: Amount,
    /// No key that ranks higher can be drawn.
    bound: SortKey,
    /// Its first word, for the [filters](key_filter).
    shared_bound: &'a AtomicU64,
    pub(crate) entries: Entries,
}

impl<'a> KeyedRecords<'a> {
    pub(crate) fn new(context: GroupContext<'a>, shared_bound: &'a AtomicU64) -> Self {
        Self {
            context,
            best: BTreeMap::new(),
            sum: Amount::ZERO,
            bound: [u64::MAX; 3],
            shared_bound,
            entries: context.sorter(),
        }
    }

    /// Offers a record that has passed the [filter](key_filter), and returns whether it is a candidate.
    #[inline]
    pub(crate) fn offer(&mut self, Unit { rank, values, .. }: Unit<'_>) -> Result<bool> {
        let (Values { key: label, group, measure, .. }, position) = (*values, rank.position);
        let key = [rank.key, label as u64, (label >> 64) as u64];
        if key > self.bound {
            return Ok(false);
        }
        let GroupContext { cut, has_groups, skip, has_weights, .. } = self.context;
        // Weights need the number of all the keys, and what the skipped keys add up to is not known yet.
        let may_reject = !(has_groups || has_weights || cut.is_total() && skip > 0);
        if let Some(quota) = cut.quota().filter(|_| may_reject) {
            self.lower_bound(key, measure, Quota::new(quota.missing() + Amount::whole(skip)));
        }
        // Each half of the payload is left out unless it is needed.
        let both = [group.to_le_bytes(), measure.to_bytes()];
        let payload = &both[usize::from(!has_groups)..1 + usize::from(cut.is_total())];
        self.entries.push([key[0], key[1], key[2], position], payload.as_flattened())?;
        Ok(true)
    }

    fn lower_bound(&mut self, key: SortKey, measure: Amount, quota: Quota) {
        let has_room = self.best.len() < self.context.store_bytes() / ENTRY_BYTES;
        match self.best.get_mut(&key) {
            Some(sum) if self.context.cut.is_total() => *sum += measure,
            None if has_room => _ = self.best.insert(key, measure),
            _ => return,
        }
        self.sum += measure;
        while quota.is_reached_by(self.sum)
            && let Some(worst) = self.best.last_entry()
        {
            self.bound = *worst.key();
            self.shared_bound.store(self.bound[0], Relaxed);
            if !quota.is_reached_by(self.sum - *worst.get()) {
                break;
            }
            self.sum = self.sum - worst.remove();
        }
    }

    /// From now on, no key that ranks above `key` is a candidate, and none can be drawn.
    pub(super) fn exclude_above(&mut self, key: u64) {
        self.bound = self.bound.min([key, u64::MAX, u64::MAX]);
        self.shared_bound.store(self.bound[0], Relaxed);
    }

    /// As [`finish`](Self::finish), for this many keys, whatever the cut is.
    pub(super) fn finish_with(self, keys: u64) -> Result<(Draws, GroupCounts)> {
        KeyedRecords { context: GroupContext { cut: &Cut::Num(keys), ..self.context }, ..self }
            .finish()
    }

    /// The records of the drawn keys, as [`Groups::finish`] lists them. The counts are of keys.
    pub(crate) fn finish(self) -> Result<(Draws, GroupCounts)> {
        let Self { context, best, entries, bound, .. } = self;
        drop(best);
        // Each record, with the number of its key in rank order as its key.
        let mut members = context.log();
        let of_keys = gather(context, entries, bound, &mut members)?.finish()?;
        let (drawn_keys, mut counts) = of_keys.expect("it has made no guess");
        // The groups that are left out are known by keys, and must be known by records.
        let mut left_out = std::mem::take(&mut counts.left_out_members).into_iter().peekable();
        let (mut parts, mut weights) = (drawn_keys.ranks.picks(), drawn_keys.weights.picks());
        let (mut latest, mut weight, mut drawn) = (None, 0.0, context.sorter());
        members.for_each(members.len(), |Rank { key: number, position }| {
            counts.left_out_members.extend(left_out.next_if_eq(&number).map(|_| position));
            latest = parts.next_before(number + 1)?.or(latest);
            weight = weights.next_before(number + 1)?.map_or(weight, |own| f64::from_bits(own.key));
            let part = latest.filter(|key: &Rank| key.position == number).map(|key| key.key);
            part.map_or(Ok(()), |part| context.push_draw(&mut drawn, position, part, weight))
        })?;
        counts.left_out_members.sort_unstable();
        Ok((context.list_draws(drawn)?, counts))
    }
}

/// Sorts the records, lists them in `members`, and offers each key as a unit. One above the `bound` may lack
/// some of its records, and cannot be drawn.
fn gather<'a>(
    context: GroupContext<'a>,
    sorter: Entries,
    bound: SortKey,
    members: &mut RankLog,
) -> Result<Groups<'a>> {
    let mut groups = Groups::new(GroupContext { memory: context.memory / 2, ..context }, false);
    let (total, mut sorted) = (sorter.len(), sorter.finish()?);
    let (mut entry, mut number) = (sorted.next_key()?, 0);
    while let Some([key @ .., first]) = entry {
        let (mut group, mut measure) = (None, Amount::ZERO);
        while let Some([.., position]) = entry.filter(|entry| entry[..3] == key) {
            let payload = sorted.payload()?.unwrap_or_default();
            let (own, mut rest) = payload.split_at(if context.has_groups { 16 } else { 0 });
            let own = own.try_into().map_or(0, u128::from_le_bytes);
            if *group.get_or_insert(own) != own {
                return Err(Error::usage(format!(
                    "--key does not go with --by here: records {first} and {position} have the same \
                     key, but lie in different groups"
                )));
            }
            measure += if rest.is_empty() { Amount::ZERO } else { read_amount(&mut rest)? };
            members.push(Rank { key: number, position })?;
            context.tick(members.len(), total)?;
            entry = sorted.next_key()?;
        }
        let rank = Rank { key: if key <= bound { key[0] } else { NEVER }, position: number };
        groups.offer(GroupUnit { group: group.unwrap_or(0), rank, measure })?;
        number += 1;
    }
    Ok(groups)
}
