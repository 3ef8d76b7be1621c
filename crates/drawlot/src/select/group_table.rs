//! A table of each group's candidates so far, which shows the workers what can no longer be drawn.
//! It has as many groups as fit in its memory. It only saves work: [`Groups`](super::Groups) decides.

use std::collections::HashMap;
use std::hash::{BuildHasherDefault, Hasher};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};

use drawlot_positions::{Keys, Rank};

use super::margin::share_bound;
use super::weights::weighted_key;
use crate::consume::{Filter, Kept, Units};
use crate::picks::REST;

/// The memory charged for a group: its entries, with the spare capacity of the growing tables.
const GROUP_BYTES: usize = 4 * size_of::<(u128, Group)>() + 3 * size_of::<(u128, Shared)>() + 16;

/// The key of a unit that counts towards its group's size, but is never drawn.
pub(crate) const NEVER: u64 = u64::MAX;

/// A hasher that just takes the low bits, since a group's label is a hash already.
#[derive(Default)]
pub(super) struct LowBits(u64);

impl Hasher for LowBits {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes.first_chunk().map_or(0, |low| u64::from_ne_bytes(*low));
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

pub(super) type ByLabel<T> = HashMap<u128, T, BuildHasherDefault<LowBits>>;

/// What the table has of one group.
pub(super) struct Group {
    pub(super) candidates: Vec<Rank>,
    /// Every unit below this key is a candidate, here or elsewhere. Later units that reach it are rejected.
    pub(super) bound: u64,
    pub(super) rejected: u64,
}

/// What the workers share of a group. The table looks at it only to lower the bound, and at the end.
struct Shared {
    bound: AtomicU64,
    /// How many units the workers have rejected since then.
    rejected: AtomicU64,
}

#[derive(Clone)]
struct SharedGroups(Arc<RwLock<ByLabel<Shared>>>);

impl SharedGroups {
    /// A table with few groups is mostly empty, so that a lookup seldom meets another group first.
    fn new() -> Self {
        Self(Arc::new(RwLock::new(ByLabel::with_capacity_and_hasher(512, Default::default()))))
    }

    fn read(&self) -> RwLockReadGuard<'_, ByLabel<Shared>> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What lets a unit be rejected before its whole group has been seen.
#[derive(Clone, Copy)]
pub(super) enum Pruning {
    Never,
    /// This many, at least one, of its group rank lower.
    Lowest(u64),
    /// The keys are uniform, and it is [far above](share_bound) this share of them.
    Share(f64),
}

/// Where a unit has gone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Placed {
    Rejected,
    Held,
    /// It may be drawn, but the table has no room for it.
    Refused,
}

pub(super) struct GroupTable {
    pub(super) pruning: Pruning,
    /// The rejected units are counted, since the groups' sizes matter.
    pub(super) counts: bool,
    shared: SharedGroups,
    groups: ByLabel<Group>,
    /// The bytes that are left.
    room: usize,
}

impl GroupTable {
    pub(super) fn new(pruning: Pruning, counts: bool, room: usize) -> Self {
        let room = if matches!(pruning, Pruning::Never) { 0 } else { room };
        Self { pruning, counts, shared: SharedGroups::new(), groups: ByLabel::default(), room }
    }

    /// Units must come in the order of their positions, so that the later of two equal keys loses.
    #[inline]
    pub(super) fn offer(&mut self, label: u128, rank: Rank) -> Placed {
        let Some(group) = self.groups.get_mut(&label) else { return self.add_group(label, rank) };
        if rank.key >= group.bound {
            group.rejected += 1;
            return Placed::Rejected;
        }
        let own = &mut group.candidates;
        if own.len() == own.capacity() {
            let more = own.capacity().max(1);
            match self.room.checked_sub(more * size_of::<Rank>()) {
                Some(left) => self.room = left,
                None => return Placed::Refused,
            }
            own.reserve_exact(more);
        }
        own.push(rank);
        group.prune(self.pruning, &self.shared, label);
        Placed::Held
    }

    /// A group's first unit is never rejected, so that even a group with nothing to draw is counted.
    #[cold]
    fn add_group(&mut self, label: u128, first: Rank) -> Placed {
        let Some(left) = self.room.checked_sub(GROUP_BYTES) else { return Placed::Refused };
        let shared = Shared { bound: AtomicU64::new(NEVER), rejected: AtomicU64::new(0) };
        self.shared.0.write().unwrap_or_else(PoisonError::into_inner).insert(label, shared);
        let group = Group { candidates: vec![first], bound: NEVER, rejected: 0 };
        self.groups.entry(label).or_insert(group).prune(self.pruning, &self.shared, label);
        self.room = left;
        Placed::Held
    }

    /// What makes a filter for each worker.
    pub(super) fn filters<'a>(
        &self,
        keys: &'a Keys,
        is_weighted: bool,
    ) -> impl Fn() -> GroupFilter<'a> + Sync + use<'a> {
        let (groups, counts) = (self.shared.clone(), self.counts);
        move || GroupFilter {
            keys,
            is_weighted,
            groups: groups.clone(),
            rejected: counts.then(ByLabel::default),
        }
    }

    /// Each group, with its label.
    pub(super) fn into_groups(mut self) -> impl Iterator<Item = (u128, Group)> {
        let shared =
            std::mem::take(&mut *self.shared.0.write().unwrap_or_else(PoisonError::into_inner));
        for (label, group) in &mut self.groups {
            group.rejected += shared[label].rejected.load(Relaxed);
        }
        self.groups.into_iter()
    }
}

impl Group {
    /// Lowers the bound, once enough candidates have come for that to be worth a pass over them.
    #[inline]
    fn prune(&mut self, pruning: Pruning, shared: &SharedGroups, label: u128) {
        let Self { candidates, bound, rejected } = self;
        let len = candidates.len() as u64;
        match pruning {
            Pruning::Lowest(wanted) if len >= wanted.saturating_add(wanted / 4) => {
                *bound = candidates.select_nth_unstable(wanted as usize - 1).1.key;
                candidates.truncate(wanted as usize);
                *rejected += len - wanted;
            }
            Pruning::Share(share) if candidates.len() == candidates.capacity() => {
                *rejected += shared.read()[&label].rejected.swap(0, Relaxed);
                *bound = share_bound(share, len + *rejected).min(*bound);
                candidates.retain(|rank| rank.key < *bound);
                *rejected += len - candidates.len() as u64;
            }
            _ => return,
        }
        shared.read()[&label].bound.store(*bound, Relaxed);
    }
}

/// Gives each unit its key within its group, and drops those that the table would reject.
pub(crate) struct GroupFilter<'a> {
    keys: &'a Keys,
    is_weighted: bool,
    groups: SharedGroups,
    /// How many it has dropped from each group since the last commit, if the groups' sizes matter.
    rejected: Option<ByLabel<u64>>,
}

impl Filter for GroupFilter<'_> {
    fn select(&mut self, units: &Units<'_>, kept: &mut Vec<Kept>) {
        let groups = self.groups.read();
        for ((row, position, values), word) in units.rows().zip(self.keys.hash_all(units.ranks)) {
            let bound = groups.get(&values.group).map(|group| group.bound.load(Relaxed));
            let key = match self.is_weighted {
                true => weighted_key(word, values.weight, bound.unwrap_or(NEVER)).unwrap_or(NEVER),
                false => word.min(REST - 1),
            };
            if bound.is_none_or(|bound| key < bound) {
                kept.push(Kept::new(row, key, position));
            } else if let Some(rejected) = &mut self.rejected {
                *rejected.entry(values.group).or_default() += 1;
            }
        }
    }

    fn commit(&mut self) {
        let groups = self.groups.read();
        for (label, count) in self.rejected.iter_mut().flat_map(ByLabel::drain) {
            groups[&label].rejected.fetch_add(count, Relaxed);
        }
    }

    fn held_bytes(&self) -> usize {
        self.rejected.as_ref().map_or(0, |rejected| 2 * rejected.len() * size_of::<(u128, u64)>())
    }
}
