//! `beta-binomial` (Ting, 2021): O(m) expected time and draws, O(1) space.
//!
//! Give every record a uniform label. The least label of the v wanted is Beta(1, v), and the skip is
//! the number of the V - v others that fall below it.

use crate::RandomSource;
use crate::laws::{binomial, least_uniform};
use crate::random::Dice;

#[inline]
pub(crate) fn skip(dice: &mut Dice<impl RandomSource>, wanted: u64, left: u64) -> u64 {
    let least = least_uniform(dice, wanted);
    binomial(dice, left - wanted, least)
}
