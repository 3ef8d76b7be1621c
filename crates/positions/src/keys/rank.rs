//! Ranks, and how a key stands for a time.

use std::cmp::Ordering;
use std::f64::consts::E;

/// A key holds a biased binary exponent above this many bits of mantissa.
pub(super) const MANTISSA_BITS: u32 = 56;
const BIAS: i32 = 128;
/// The key of time 1. Positions with no earlier point have late keys, from here up.
pub(super) const ONE: u64 = band_start(0);
/// Late keys are uniform on this many bits, which keeps them below `u64::MAX`.
pub(super) const LATE_BITS: u32 = 62;
const LATE_SPAN: f64 = (1u64 << LATE_BITS) as f64;

/// A position's place in the random order: by key, then by position.
///
/// A threshold is a rank too. A position is drawn if its rank is strictly less.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rank {
    /// The random key. It orders as time does, is not uniform, and is never `u64::MAX`.
    pub key: u64,
    /// The record's number, from 0.
    pub position: u64,
}

impl Rank {
    /// The threshold that draws nothing.
    pub const MIN: Rank = Rank { key: 0, position: 0 };
    /// The threshold that draws everything.
    pub const MAX: Rank = Rank { key: u64::MAX, position: u64::MAX };

    /// The least rank with this key.
    pub(super) const fn at(key: u64) -> Rank {
        Rank { key, position: 0 }
    }

    /// The threshold below which a position falls with probability `p`.
    pub(super) fn of_probability(p: f64) -> Rank {
        if p >= 1.0 {
            return Rank::MAX;
        }
        if p <= 0.0 || p.is_nan() {
            return Rank::MIN;
        }
        let time = -libm::log1p(-p);
        if time < 1.0 {
            return Rank::at(key_of_time(time));
        }
        Rank::at(ONE + ((1.0 - (1.0 - p) * E) * LATE_SPAN) as u64)
    }

    /// The probability that a position falls below this threshold.
    pub(crate) fn probability(self) -> f64 {
        if self.key >= ONE {
            return (1.0 - (1.0 - (self.key - ONE) as f64 / LATE_SPAN) / E).min(1.0);
        }
        let mantissa =
            (self.key - band_start(band_of(self.key))) as f64 / (1u64 << MANTISSA_BITS) as f64;
        -libm::expm1(-libm::scalbn(1.0 + mantissa, band_of(self.key)))
    }

    /// For the engine: a number that orders as the rank does.
    #[doc(hidden)]
    #[inline]
    pub fn as_number(self) -> u128 {
        u128::from(self.key) << 64 | u128::from(self.position)
    }
}

impl Ord for Rank {
    #[inline]
    fn cmp(&self, other: &Rank) -> Ordering {
        self.as_number().cmp(&other.as_number())
    }
}

impl PartialOrd for Rank {
    #[inline]
    fn partial_cmp(&self, other: &Rank) -> Option<Ordering> {
        Some(self.cmp(other))
    }

    // Inner loops add up the results of this comparison, so it must compile without branches.
    #[inline]
    fn lt(&self, other: &Rank) -> bool {
        self.as_number() < other.as_number()
    }
}

/// The key of time 2^band.
pub(super) const fn band_start(band: i32) -> u64 {
    ((band + BIAS) as u64) << MANTISSA_BITS
}

/// The band whose times, from 2^band up to twice that, include this key's.
pub(super) const fn band_of(key: u64) -> i32 {
    (key >> MANTISSA_BITS) as i32 - BIAS
}

/// The key of time `word` / 2^(64 + depth).
#[inline]
pub(super) fn key_of_fraction(word: u64, depth: u32) -> u64 {
    if word == 0 {
        return 0;
    }
    let zeros = word.leading_zeros();
    band_start(-((1 + zeros + depth) as i32)) | (word << zeros << 1) >> (64 - MANTISSA_BITS)
}

/// The key of a time below 2^128. Times too small for a key, or negative, give 0.
pub(super) fn key_of_time(time: f64) -> u64 {
    let bits = time.to_bits();
    let band = (bits >> 52) as i32 - 1023;
    if time <= 0.0 || band < -BIAS {
        return 0;
    }
    band_start(band) | (bits << 12) >> (64 - MANTISSA_BITS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_threshold_gives_back_its_probability() {
        for p in [3e-12, 0.03, 0.6, 0.7, 0.999, 1.0] {
            assert!((Rank::of_probability(p).probability() / p - 1.0).abs() < 1e-12, "{p}");
        }
    }
}
