//! `selection`: take the next record with probability (still wanted) / (still left), in integers.
//! Up to n draws, O(n) time, O(1) space.

use crate::RandomSource;
use crate::random::CountingRng;

#[inline]
pub(crate) fn skip(rng: &mut CountingRng<impl RandomSource>, wanted: u64, left: u64) -> u64 {
    let mut skip = 0;
    while rng.below(left - skip) >= wanted {
        rng.trace(format_args!(
            "pass over a record: the draw is not below the {wanted} still wanted"
        ));
        skip += 1;
    }
    rng.work.steps += skip + 1;
    skip
}
