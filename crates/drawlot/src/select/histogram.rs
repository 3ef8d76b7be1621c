//! A bound on the keys that can still be among the best, which falls as the candidates come.

use drawlot_core::value::Amount;

use crate::design::Quota;

/// The bits of a key that do not count. The others place it to within 0.4%, or 6% if it is weighted.
const LOW_BITS: u32 = 48;
/// Candidates are added up this many at a time. The threads take turns with the buckets, so most are
/// not in the cache, and in one loop the processor fetches many at once.
const AT_A_TIME: usize = 1024;

/// What the candidates add up to, by the high bits of their keys.
pub(super) struct Histogram {
    quota: Quota,
    /// The last of them is the lowest that, with those before it, may reach the quota.
    buckets: Vec<Amount>,
    /// The sum of all the buckets but the last.
    below_last: Amount,
    /// The buckets and the measures of the candidates that have not been added up yet.
    waiting: Vec<(usize, Amount)>,
}

impl Histogram {
    /// The quota must be above 0.
    pub(super) fn new(quota: Quota) -> Self {
        let buckets = vec![Amount::ZERO; 1 << (64 - LOW_BITS)];
        Self { quota, buckets, below_last: Amount::ZERO, waiting: Vec::with_capacity(AT_A_TIME) }
    }

    /// Adds a candidate. Now and then, it returns the highest key that may be needed.
    #[inline]
    pub(super) fn add(&mut self, key: u64, measure: Amount) -> Option<u64> {
        self.waiting.push(((key >> LOW_BITS) as usize, measure));
        (self.waiting.len() == AT_A_TIME).then(|| self.add_up())
    }

    fn add_up(&mut self) -> u64 {
        let last = self.buckets.len() - 1;
        for (bucket, measure) in self.waiting.drain(..).filter(|&(bucket, _)| bucket < last) {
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
