//! Lazy random keys, the default generator. docs/seeds.md specifies it.
//!
//! Points fall on the plane (position, time) as a Poisson process of rate 1. A position's key is the
//! time of its earliest point, so keys are independent and identically distributed, and the
//! positions with low keys can be listed without touching the others.

mod lowest;
mod plane;
mod poisson;
mod rank;
mod ranks;
mod repeats;
mod threshold;
mod window;

use std::ops::Range;
use std::sync::Arc;

use lowest::Lowest;
pub(crate) use plane::POSITION_LIMIT;
pub use rank::Rank;
pub use ranks::Ranks;
pub use repeats::Repeats;

use crate::Seed;
use crate::random::{KeyedHash, Purpose, block};

/// One seed's random order of all positions.
///
/// Positions lie below 2^63. A larger n, or end of a range, stands for 2^63.
#[derive(Clone, Debug)]
pub struct Keys {
    seed: Seed,
    hash: KeyedHash,
    wide_hash: KeyedHash,
    lowest: Option<Arc<Lowest>>,
}

impl Keys {
    /// The order that this seed gives, on every platform and in every release.
    pub fn new(seed: Seed) -> Keys {
        let hash = |purpose| KeyedHash(block(seed, purpose, [0; 3]));
        Keys { seed, hash: hash(Purpose::Hash), wide_hash: hash(Purpose::WideHash), lowest: None }
    }

    /// The threshold that exactly min(m, n) of the positions `0..n` rank below.
    ///
    /// O(m + log n) time and at most 5 MiB; m = 0 and m >= n are answered at once.
    pub fn threshold(&self, n: u64, m: u64) -> Rank {
        self.threshold_and_draws(n, m).0
    }

    /// [`threshold`](Keys::threshold), and the 64-bit random words that finding it used.
    pub fn threshold_and_draws(&self, n: u64, m: u64) -> (Rank, u64) {
        self.threshold_in_parts(n, m, &|count, part| (0..count).for_each(part))
    }

    /// For the engine: the same, where `for_each` calls its function once with each number below its
    /// count, on any threads.
    #[doc(hidden)]
    pub fn threshold_in_parts(
        &self,
        n: u64,
        m: u64,
        for_each: threshold::ForEach<'_>,
    ) -> (Rank, u64) {
        let n = n.min(POSITION_LIMIT);
        if m == 0 {
            return (Rank::MIN, 0);
        }
        if m >= n {
            return (Rank::MAX, 0);
        }
        threshold::cut_positions(self.seed, n, m, for_each)
    }

    /// The threshold that each position ranks below with probability `p`, independently.
    ///
    /// 0 and less (and NaN) draw nothing; 1 and more draw everything.
    pub fn probability_threshold(p: f64) -> Rank {
        Rank::of_probability(p)
    }

    /// The ranks that lie in `ranks`, of the positions in `positions`, by ascending position.
    ///
    /// Time goes with the number of those positions that rank below `ranks.end`. Space is constant.
    pub fn ranks(&self, positions: Range<u64>, ranks: Range<Rank>) -> Ranks {
        Ranks::new(self.seed, positions, ranks).with_lowest(self.lowest.clone())
    }

    /// For the engine: says that the ranks below `bound` will be listed for these `positions`, and then for
    /// the like ranges that follow, so that those can share some work. Returns the random words used.
    #[doc(hidden)]
    pub fn prepare(&mut self, positions: &Range<u64>, bound: Rank) -> u64 {
        let is_ready = self.lowest.as_ref().is_some_and(|own| own.among(positions).is_some());
        let is_wanted = !is_ready && bound.key >= window::DENSE;
        let Some((lowest, draws)) =
            is_wanted.then(|| Lowest::shared_by(self.seed, positions)).flatten()
        else {
            return 0;
        };
        self.lowest = Some(Arc::new(lowest));
        draws
    }

    /// m independent uniform draws from `0..n`, or none if n = 0. They are the first m of any larger
    /// number.
    ///
    /// O(m + log n) time, part of it spent in this call, and at most 5 MiB.
    pub fn with_replacement(&self, n: u64, m: u64) -> Repeats {
        Repeats::new(self.seed, n.min(POSITION_LIMIT), m)
    }

    /// A uniform word for a position, independent of its rank.
    #[inline]
    pub fn hash(&self, position: u64) -> u64 {
        self.hash.hash(position.into())
    }

    /// A uniform word for a value, independent of every rank and of [`hash`](Keys::hash).
    #[inline]
    pub fn hash_wide(&self, value: u128) -> u64 {
        self.wide_hash.hash(value)
    }

    /// For the engine: the [`hash`](Keys::hash) of each rank's position, quicker than one at a time.
    #[doc(hidden)]
    pub fn hash_all(&self, ranks: &[Rank]) -> Vec<u64> {
        self.hash.hash_all(ranks, |rank| rank.position.into())
    }

    /// For the engine: likewise, the [`hash_wide`](Keys::hash_wide) of each item's `value`.
    #[doc(hidden)]
    pub fn hash_all_wide<T>(&self, items: &[T], value: impl Fn(&T) -> u128) -> Vec<u64> {
        self.wide_hash.hash_all(items, value)
    }
}
