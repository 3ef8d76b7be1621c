//! `selection`: take the next record with probability (still wanted) / (still left), in integers.
//! Up to n draws, O(n) time, O(1) space.

use crate::RandomSource;
use crate::random::Dice;

#[inline]
pub(crate) fn skip(dice: &mut Dice<impl RandomSource>, wanted: u64, left: u64) -> u64 {
    let mut skip = 0;
    while dice.below(left - skip) >= wanted {
        skip += 1;
    }
    dice.work.steps += skip + 1;
    skip
}
