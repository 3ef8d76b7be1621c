//! An exact share of the distinct keys, in one pass that keeps only those within a
//! [margin](super::margin). If they turn out to be too few, the caller must make two passes instead.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use drawlot_blocks::Sorter;
use drawlot_positions::{Keys, Rank};

use super::counts::GroupCounts;
use super::groups::GroupContext;
use super::keys::{KeyedRecords, key_ranks};
use super::list::Draws;
use super::margin::share_bound;
use crate::consume::{Filter, Kept, Unit, Units};
use crate::{Fraction, Result};

/// Some labels that have been seen lately.
struct Recent(Vec<Option<u128>>);

impl Recent {
    /// Adds a label, and returns whether it was not there.
    #[inline]
    fn insert(&mut self, label: u128) -> bool {
        let slot = label as usize & (self.0.len() - 1);
        self.0[slot].replace(label) != Some(label)
    }
}

pub(crate) struct KeyShare<'a> {
    context: GroupContext<'a>,
    share: Fraction,
    candidates: KeyedRecords<'a>,
    /// Every key at least once. The `recent` ones are not added again.
    labels: Sorter<2>,
    recent: Recent,
}

impl<'a> KeyShare<'a> {
    pub(crate) fn new(context: GroupContext<'a>, share: Fraction, bound: &'a AtomicU64) -> Self {
        Self {
            context,
            share,
            candidates: KeyedRecords::new(context, bound),
            labels: context.sorter(),
            recent: Recent(vec![None; 16 << 10]),
        }
    }

    /// A filter that passes the records below `bound`, and the label of any key that may be new.
    pub(crate) fn filter(keys: &'a Keys, bound: &'a AtomicU64) -> impl Filter + 'a {
        let mut recent = Recent(vec![None; 2 << 10]);
        move |units: &Units<'_>, kept: &mut Vec<Kept>| {
            let bound = bound.load(Relaxed);
            for ((row, position, values), Rank { key, .. }) in
                units.rows().zip(key_ranks(keys, units))
            {
                if recent.insert(values.key) || key <= bound {
                    kept.push(Kept { needs_record: key <= bound, ..Kept::new(row, key, position) });
                }
            }
        }
    }

    /// Offers a record that has passed that filter, and returns whether it is a candidate.
    #[inline]
    pub(crate) fn offer(&mut self, unit: Unit<'_>) -> Result<bool> {
        let label = unit.values.key;
        if self.recent.insert(label) {
            self.labels.push([label as u64, (label >> 64) as u64], &[])?;
            // Labels may be repeats, so this may count too many keys, and leave too narrow a margin.
            if self.labels.len().is_power_of_two() {
                self.candidates.exclude_above(share_bound(self.share.to_f64(), self.labels.len()));
            }
        }
        self.candidates.offer(unit)
    }

    /// As [`KeyedRecords::finish`]. `None` if the candidates have too few keys.
    pub(crate) fn finish(self) -> Result<Option<(Draws, GroupCounts)>> {
        let (total, mut labels) = (self.labels.len(), self.labels.finish()?);
        let (mut distinct, mut latest) = (0, None);
        for done in 1.. {
            let Some(label) = labels.next_key()? else { break };
            distinct += u64::from(latest.replace(label) != Some(label));
            self.context.tick(done, total)?;
        }
        let wanted = self.share.of(distinct);
        Ok(Some(self.candidates.finish_with(wanted)?).filter(|(_, counts)| counts.drawn == wanted))
    }
}
