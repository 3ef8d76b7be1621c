//! The workers' half of an allocation: they drop the records that rank too high, and count them.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex, PoisonError, RwLock, RwLockReadGuard};

use drawlot_core::runtime::lock;

use super::Size;
use crate::consume::{Filter, Kept, Units};
use crate::select::group_table::{ByLabel, NEVER};

#[derive(Default)]
pub(super) struct Shared {
    bounds: RwLock<ByLabel<AtomicU64>>,
    /// No further group is of interest.
    is_closed: AtomicBool,
    pub(super) dropped: Mutex<ByLabel<Size>>,
}

impl Shared {
    fn bounds(&self) -> RwLockReadGuard<'_, ByLabel<AtomicU64>> {
        self.bounds.read().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn add_group(&self, label: u128) {
        let mut bounds = self.bounds.write().unwrap_or_else(PoisonError::into_inner);
        bounds.insert(label, AtomicU64::new(NEVER));
    }

    pub(super) fn lower_bound(&self, label: u128, bound: u64) {
        self.bounds()[&label].store(bound, Relaxed);
    }

    pub(super) fn close(&self) {
        self.is_closed.store(true, Relaxed);
    }
}

pub(crate) struct StrataFilter {
    shared: Arc<Shared>,
    keeps_all: bool,
    /// What it has dropped since the last commit.
    dropped: ByLabel<Size>,
}

impl StrataFilter {
    pub(super) fn new(shared: Arc<Shared>, keeps_all: bool) -> Self {
        Self { shared, keeps_all, dropped: ByLabel::default() }
    }
}

impl Filter for StrataFilter {
    fn select(&mut self, units: &Units<'_>, kept: &mut Vec<Kept>) {
        let (is_closed, bounds) = (self.shared.is_closed.load(Relaxed), self.shared.bounds());
        for ((row, position, values), rank) in units.rows().zip(units.ranks) {
            match bounds.get(&values.group) {
                None if is_closed => {}
                Some(bound) if rank.key >= bound.load(Relaxed) && !self.keeps_all => {
                    self.dropped.entry(values.group).or_default().add(1, values.measure);
                }
                _ => kept.push(Kept::new(row, rank.key, position)),
            }
        }
    }

    fn commit(&mut self) {
        let all = &mut *lock(&self.shared.dropped);
        for (label, Size { records, measure }) in self.dropped.drain() {
            all.entry(label).or_default().add(records, measure);
        }
    }

    fn held_bytes(&self) -> usize {
        2 * self.dropped.len() * size_of::<(u128, Size)>()
    }
}
