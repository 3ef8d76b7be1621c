//! Exact sums of numbers that need not be whole.

use std::fmt;
use std::ops::{Add, AddAssign, Sub};

const BILLION: u128 = 1_000_000_000;

/// A measure, or a sum of them, in billionths. Unlike floats, these add up alike in any order.
#[derive(
    Clone,
    Copy,
    Debug,
    Default,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    serde::Serialize,
    serde::Deserialize,
)]
// Many are kept beside smaller numbers, so it must not take on the alignment of a `u128`.
#[repr(C, packed(8))]
pub struct Amount(u128);

impl Amount {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(BILLION);
    pub const MAX: Self = Self(u128::MAX);

    pub fn whole(number: u64) -> Self {
        Self(u128::from(number) * BILLION)
    }

    /// The nearest to a number that is not negative. One over 2^64 reaches any total, and is cut.
    pub fn nearest(number: f64) -> Self {
        Self::whole(number as u64) + Self((number.fract() * 1e9).round() as u128)
    }

    pub const fn from_billionths(billionths: u128) -> Self {
        Self(billionths)
    }

    pub fn billionths(self) -> u128 {
        self.0
    }

    pub fn to_bytes(self) -> [u8; 16] {
        self.billionths().to_le_bytes()
    }

    pub fn from_bytes(bytes: [u8; 16]) -> Self {
        Self(u128::from_le_bytes(bytes))
    }
}

impl Add for Amount {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.billionths().saturating_add(other.0))
    }
}

impl AddAssign for Amount {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Amount {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.billionths().saturating_sub(other.0))
    }
}

impl fmt::Display for Amount {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = format!("{}.{:09}", self.0 / BILLION, self.0 % BILLION);
        f.write_str(text.trim_end_matches('0').trim_end_matches('.'))
    }
}
