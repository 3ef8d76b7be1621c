//! A bound on the keys that can still be among the best, which falls with every candidate.

use drawlot_core::value::Amount;

use crate::design::Quota;

/// The bits of a key that do not count. The others place it to within 0.4%, or 6% if it is weighted.
const LOW_BITS: u32 = 48;

/// What the candidates add up to, by the high bits of their keys.
pub(super) struct Histogram {
    quota: Quota,
    /// The last of them is the lowest that, with those before it, may reach the quota.
    buckets: Vec<Amount>,
    /// The sum of all the buckets but the last.
    below_last: Amount,
}

impl Histogram {
    /// The quota must be above 0.
    pub(super) fn new(quota: Quota) -> Self {
        Self { quota, buckets: vec![Amount::ZERO; 1 << (64 - LOW_BITS)], below_last: Amount::ZERO }
    }

    /// Adds a candidate, and returns the highest key that may be needed.
    #[inline]
    pub(super) fn add(&mut self, key: u64, measure: Amount) -> u64 {
        let bucket = (key >> LOW_BITS) as usize;
        if bucket + 1 < self.buckets.len() {
            self.buckets[bucket] += measure;
            self.below_last += measure;
        }
        while self.quota.is_reached_by(self.below_last) {
            self.buckets.pop();
            self.below_last = self.below_last - self.buckets[self.buckets.len() - 1];
        }
        (self.buckets.len() as u64 - 1) << LOW_BITS | ((1 << LOW_BITS) - 1)
    }
}
