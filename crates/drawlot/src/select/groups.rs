//! Cuts the ranked units of each group, however many groups there are.
//!
//! Candidates are sorted by group and rank, spilling as needed, and that sort alone decides the
//! sample. To keep it small, a table of each group's best keys so far rejects most records
//! beforehand, for as many groups as fit in memory.

use std::collections::{BinaryHeap, HashMap};
use std::hash::{BuildHasherDefault, Hasher};

use drawlot_blocks::Sorter;
use drawlot_core::runtime::Run;
use drawlot_core::value::Amount;
use drawlot_positions::{Keys, Rank};

use super::counts::GroupCounts;
use super::list::{RankList, RankLog};
use crate::request::Cut;
use crate::{Phase, Result};

/// The memory charged for a group: its table entry, the spare capacity of a growing hash table, and
/// its heap's first allocation.
const GROUP_BYTES: usize = 4 * size_of::<(u128, BinaryHeap<u64>)>() + 48;
/// The memory charged for a key, with the spare capacity of a growing heap.
const KEY_BYTES: usize = 24;

/// A hasher that just takes the low bits, since a group's label is a hash already.
#[derive(Default)]
struct LowBits(u64);

impl Hasher for LowBits {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes.first_chunk().map_or(0, |low| u64::from_ne_bytes(*low));
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

/// What a selection within groups works with.
#[derive(Clone, Copy)]
pub(crate) struct GroupContext<'a> {
    pub(crate) run: &'a Run,
    pub(crate) keys: &'a Keys,
    pub(crate) cut: &'a Cut,
    /// If this is false, all the units are one group.
    pub(crate) has_groups: bool,
    /// The bytes for each of the two stores that exist at any one time.
    pub(crate) memory: usize,
}

impl GroupContext<'_> {
    /// Each of the two stores leaves a quarter of its memory to the lists, of which there are up to three.
    pub(super) fn store_bytes(self) -> usize {
        self.memory / 4 * 3
    }

    pub(super) fn sorter<const N: usize>(self) -> Sorter<N> {
        self.run.workers.sorter(&self.run.io, self.store_bytes())
    }

    pub(super) fn log(self) -> RankLog {
        RankLog::new(&self.run.io, self.memory / 6)
    }

    /// The random word with this number, of those that belong to a group.
    pub(super) fn word_of_group(self, label: u128, number: u128) -> u64 {
        self.keys.hash_wide(label.wrapping_add(1 << 127).wrapping_add(number))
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
pub(crate) struct Unit {
    pub(crate) group: u128,
    /// Without a key it counts towards its group's size, but is never drawn.
    pub(crate) key: Option<u64>,
    pub(crate) position: u64,
    /// It matters only to a total.
    pub(crate) measure: Amount,
}

pub(crate) struct Groups<'a> {
    context: GroupContext<'a>,
    best_keys: HashMap<u128, BinaryHeap<u64>, BuildHasherDefault<LowBits>>,
    table_room: usize,
    sorter: Sorter<4>,
}

impl<'a> Groups<'a> {
    pub(crate) fn new(context: GroupContext<'a>) -> Self {
        Self {
            context,
            best_keys: HashMap::default(),
            table_room: context.store_bytes(),
            sorter: context.sorter(),
        }
    }

    /// Offers a unit, and returns whether it is a candidate.
    #[inline(always)]
    pub(crate) fn offer(&mut self, Unit { group, key, position, measure }: Unit) -> Result<bool> {
        let is_candidate = self.may_be_drawn(group, key.unwrap_or(u64::MAX));
        if is_candidate {
            let entry = [(group >> 64) as u64, group as u64, key.unwrap_or(u64::MAX), position];
            let measure = self.context.cut.is_total().then(|| measure.to_bytes());
            self.sorter.push(entry, measure.as_slice().as_flattened())?;
        }
        Ok(is_candidate && key.is_some())
    }

    /// Only a number lets a unit be rejected before its whole group has been seen.
    #[inline]
    fn may_be_drawn(&mut self, group: u128, key: u64) -> bool {
        let Cut::Num(wanted) = *self.context.cut else { return true };
        let Some(keys) = self.best_keys.get_mut(&group) else {
            if let Some(room) = self.table_room.checked_sub(GROUP_BYTES) {
                self.table_room = room;
                self.best_keys.insert(group, BinaryHeap::from([key]));
            }
            return wanted > 0;
        };
        if (keys.len() as u64) < wanted {
            if let Some(room) = self.table_room.checked_sub(KEY_BYTES) {
                self.table_room = room;
                keys.push(key);
            }
            return true;
        }
        // An equal key loses too: it comes at a later position.
        keys.peek_mut().filter(|worst| key < **worst).map(|mut worst| *worst = key).is_some()
    }

    /// The drawn units in position order. The key of each is the number of its part, or else 0.
    pub(crate) fn finish(self) -> Result<(RankList, GroupCounts)> {
        let Self { context, best_keys, sorter, .. } = self;
        drop(best_keys);
        let (total, mut sorted, mut drawn) = (sorter.len(), sorter.finish()?, context.sorter());
        let (mut members, mut counts) = (context.log(), GroupCounts::default());
        let (mut entry, quota) = (sorted.next_key()?, context.cut.quota());
        while let Some([high, low, ..]) = entry {
            let (mut size, mut sum) = (0, Amount::ZERO);
            members.clear();
            while let Some([.., key, position]) = entry.filter(|entry| entry[..2] == [high, low]) {
                if key != u64::MAX && quota.is_none_or(|quota| sum < quota) {
                    members.push(Rank { key, position })?;
                    let measure = sorted.payload()?.and_then(<[u8]>::first_chunk);
                    sum += measure.copied().map_or(Amount::ONE, Amount::from_bytes);
                }
                (entry, size) = (sorted.next_key()?, size + 1);
                context.tick(counts.units + size, total)?;
            }
            let (label, there) = (u128::from(high) << 64 | u128::from(low), members.len());
            // How many of the members lie in each part and those before it.
            let (ends, is_short) = match (context.cut, quota) {
                (_, Some(quota)) => (vec![there], sum < quota),
                (Cut::Shares(shares), _) if context.has_groups => {
                    shares.ends_at_random(size, context.word_of_group(label, 0))
                }
                (Cut::Shares(shares), _) => (shares.ends(size, "keys")?, false),
                (cut, _) => (vec![cut.of(size).min(there)], there < cut.of(size)),
            };
            let (taken, mut dealt) = (ends[ends.len() - 1], 0);
            members.for_each(taken, |rank| {
                let part = ends.partition_point(|&end| end <= dealt);
                dealt += 1;
                Ok(drawn.push([rank.position, part as u64], &[])?)
            })?;
            counts.add(size, taken, is_short.then_some(sum));
        }
        drop(sorted);
        Ok((RankList::sorted(drawn, context.log())?, counts))
    }
}
