//! An exact share of the distinct keys, in one pass.
//!
//! How many keys that is shows only at the end. But their ranks are uniform, so the drawn ones almost
//! surely rank below a bound that is a little higher than the share. Only those records are candidates.
//! If too few keys turn out to be among them, the caller must make two passes instead.

use drawlot_blocks::Sorter;
use drawlot_core::value::Amount;

use super::counts::GroupCounts;
use super::groups::GroupContext;
use super::keys::{KeyedRecords, key_threshold};
use super::list::RankList;
use crate::{Fraction, Result};

/// The bound lets this many times the share through, and then this many more keys. Whatever the size
/// of the sample, that is over six standard deviations more than it needs, unless most labels are repeats.
const MARGIN: f64 = 1.25;
const EXTRA_KEYS: f64 = 64.0;
const RECENT: usize = 16 << 10;

pub(crate) struct KeyShare<'a> {
    context: GroupContext<'a>,
    share: Fraction,
    candidates: KeyedRecords<'a>,
    /// Every key at least once. The `recent` ones are not added again.
    labels: Sorter<2>,
    recent: Vec<Option<u128>>,
}

impl<'a> KeyShare<'a> {
    pub(crate) fn new(context: GroupContext<'a>, share: Fraction) -> Self {
        Self {
            context,
            share,
            candidates: KeyedRecords::new(context),
            labels: context.sorter(),
            recent: vec![None; RECENT],
        }
    }

    /// Offers a record, and returns whether it is a candidate.
    #[inline]
    pub(crate) fn offer(&mut self, label: u128, position: u64) -> Result<bool> {
        if self.recent[label as usize % RECENT].replace(label) != Some(label) {
            self.labels.push([label as u64, (label >> 64) as u64], &[])?;
            if self.labels.len().is_power_of_two() {
                let admitted = MARGIN * self.share.to_f64() + EXTRA_KEYS / self.labels.len() as f64;
                self.candidates.exclude_above(key_threshold(admitted).key);
            }
        }
        self.candidates.offer((label, 0), position, || Ok(Amount::ONE))
    }

    /// As [`KeyedRecords::finish`]. `None` if the candidates have too few keys.
    pub(crate) fn finish(self) -> Result<Option<(RankList, GroupCounts)>> {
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
