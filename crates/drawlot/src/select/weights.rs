//! Weighted draws. A record's key is an exponential variate divided by its weight, so ascending
//! keys give the order of successive draws in proportion to weight.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use drawlot_positions::Keys;

use crate::consume::{Filter, Kept, Units};

/// What is added to the exponent of a key, so that it is never negative.
const BIAS: i32 = 1100;

/// A filter that gives each record its weighted key, and drops those above `bound`.
pub(crate) fn weight_filter<'a>(keys: &'a Keys, bound: &'a AtomicU64) -> impl Filter + 'a {
    move |units: &Units<'_>, kept: &mut Vec<Kept>| {
        let bound = bound.load(Relaxed);
        for ((row, position, values), word) in units.rows().zip(keys.hash_all(units.ranks)) {
            if let Some(key) = weighted_key(word, values.weight, bound) {
                kept.push(Kept::new(row, key, position));
            }
        }
    }
}

/// The key of a record with this uniform word and finite weight; `None` if the weight is 0 or the key
/// is above `bound`.
///
/// The key holds the bits of a float with a 12-bit exponent and no sign, since the quotient may lie
/// outside the range of an `f64`. Such bits compare as integers in the same order as the numbers.
#[inline]
pub(super) fn weighted_key(word: u64, weight: f64, bound: u64) -> Option<u64> {
    // The variate is never less than the uniform number that it is made from. So nearly all records are
    // rejected by one product, with some room for its rounding.
    let limit = f64::from_bits(bound.wrapping_sub((BIAS as u64) << 52));
    let is_number = (BIAS as u64 + 1..BIAS as u64 + 2047).contains(&(bound >> 52));
    if is_number && (word >> 11) as i64 as f64 * 2f64.powi(-53) > limit * weight * 1.000_001
        || weight == 0.0
    {
        return None;
    }
    Some(exact_key(word, weight)).filter(|&key| key <= bound)
}

#[inline(never)]
fn exact_key(word: u64, weight: f64) -> u64 {
    let uniform = ((word as f64 + 0.5) * 2f64.powi(-64)).min(1.0 - f64::EPSILON / 2.0);
    let (mantissa, exponent) = libm::frexp(weight);
    let variate = (-libm::log1p(-uniform)).max(uniform);
    (variate / mantissa).to_bits() + (((BIAS - exponent) as u64) << 52)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_passes_exactly_the_bounds_that_are_not_below_it() {
        for weight in [5e-324, 1e-310, 1e-300, 1e-9, 0.3, 1.0, 999.0, 1e300, f64::MAX] {
            for word in (0..64).flat_map(|bits| [1 << bits, u64::MAX >> bits]).chain([0]) {
                let key = exact_key(word, weight);
                let passed = [key - 1, key, key + 1].map(|bound| weighted_key(word, weight, bound));
                assert_eq!(passed, [None, Some(key), Some(key)], "{word}, {weight}");
            }
        }
        assert_eq!(weighted_key(1, 0.0, u64::MAX), None);
    }

    #[test]
    fn keys_fall_as_weights_rise_over_the_whole_range_of_floats() {
        let weights = [5e-324, 1e-310, 1e-300, 0.3, 1.0, 1.5, 2.0, 1e300, f64::MAX];
        for word in [0, 1, 1 << 40, 1 << 63, u64::MAX] {
            let keys = weights.map(|weight| weighted_key(word, weight, u64::MAX).unwrap());
            assert!(keys.is_sorted_by(|a, b| a > b) && keys[0] < u64::MAX, "{word}: {keys:?}");
        }
    }
}
