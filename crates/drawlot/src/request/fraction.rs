//! Fractions, kept exact so that 0.1 of 5 is a half and rounds up, and three thirds are all.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Result};

/// A share of a population, such as `0.01`, `1%`, `1e-6` or `1/3`, with up to 19 significant digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fraction {
    /// The value is `digits / unit`, in lowest terms. The unit is at most [`STEPS`], or divides [`FINEST`].
    digits: u64,
    unit: u128,
}

const STEPS: u128 = 10u128.pow(19);
const FINEST: u128 = STEPS * STEPS;

fn greatest_divisor(one: u128, other: u128) -> u128 {
    if other == 0 { one } else { greatest_divisor(other, one % other) }
}

fn least_multiple(one: u128, other: u128) -> Option<u128> {
    (one / greatest_divisor(one, other)).checked_mul(other)
}

impl Fraction {
    pub(crate) const ZERO: Self = Self { digits: 0, unit: 1 };
    pub(crate) const ONE: Self = Self { digits: 1, unit: 1 };

    fn new(digits: u128, unit: u128) -> Option<Self> {
        let divisor = Some(greatest_divisor(digits, unit)).filter(|_| unit > 0)?;
        let (digits, unit) = (u64::try_from(digits / divisor).ok()?, unit / divisor);
        (unit <= STEPS || FINEST.is_multiple_of(unit)).then_some(Self { digits, unit })
    }

    /// Whole numbers in the same proportion as the `shares`, if each is below 2^128.
    pub(crate) fn in_whole_numbers(
        shares: impl Iterator<Item = Self> + Clone,
    ) -> Option<Vec<u128>> {
        let unit = shares.clone().try_fold(1, |unit, own| least_multiple(unit, own.unit))?;
        shares.map(|own| (unit / own.unit).checked_mul(own.digits.into())).collect()
    }

    /// This share of `n`, rounded to the nearest whole number, halves up.
    pub fn of(self, n: u64) -> u64 {
        self.rounded(n, |remainder, unit| remainder >= unit.div_ceil(2))
    }

    pub(crate) fn of_rounded_up(self, n: u64) -> u64 {
        self.rounded(n, |remainder, _| remainder > 0)
    }

    /// This share of `n`. If `word` is uniform, it is rounded up with the probability that makes it
    /// right on average. For one word, a larger share never gives less.
    pub(crate) fn of_at_random(self, n: u64, word: u64) -> u64 {
        let step = (u128::from(word) * STEPS) >> 64;
        self.rounded(n, |remainder, unit| match unit > STEPS {
            true => step * STEPS < remainder * (FINEST / unit),
            false => step * unit < remainder * STEPS,
        })
    }

    /// `goes_up` gets what follows the point, as a numerator and a denominator.
    fn rounded(self, n: u64, goes_up: impl FnOnce(u128, u128) -> bool) -> u64 {
        let (product, unit) = (u128::from(self.digits) * u128::from(n), self.unit);
        u64::try_from(product / unit + u128::from(goes_up(product % unit, unit)))
            .unwrap_or(u64::MAX)
    }

    /// The nearest floating-point number.
    pub fn to_f64(self) -> f64 {
        self.to_string().parse().unwrap_or(self.digits as f64 / self.unit as f64)
    }

    /// This share of `n`, if that is a whole number.
    #[doc(hidden)]
    pub fn times(self, n: u64) -> Option<u64> {
        let (product, unit) = (u128::from(self.digits) * u128::from(n), self.unit);
        u64::try_from(product / unit).ok().filter(|_| product.is_multiple_of(unit))
    }

    pub(crate) fn exceeds_one(self) -> bool {
        u128::from(self.digits) > self.unit
    }

    fn combine(self, other: Self, op: fn(u128, u128) -> Option<u128>) -> Option<Self> {
        let unit = least_multiple(self.unit, other.unit)?;
        let rescale = |part: Self| (unit / part.unit).checked_mul(part.digits.into());
        Self::new(op(rescale(self)?, rescale(other)?)?, unit)
    }

    pub(crate) fn checked_add(self, other: Self) -> Option<Self> {
        self.combine(other, u128::checked_add)
    }

    pub(crate) fn checked_sub(self, other: Self) -> Option<Self> {
        self.combine(other, u128::checked_sub)
    }

    fn parse(text: &str) -> Option<Self> {
        let text = text.trim().replace('_', "");
        if let Some((digits, unit)) = text.split_once('/') {
            return Self::new(digits.parse().ok()?, unit.parse().ok()?);
        }
        let (text, percent) =
            text.strip_suffix('%').map_or((&*text, 0), |text| (text.trim_end(), 2));
        let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let (whole, decimals) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let all = format!("{whole}{decimals}");
        if all.is_empty() || !all.bytes().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let significant = all.trim_end_matches('0');
        if significant.is_empty() {
            return Some(Self::ZERO);
        }
        let zeros = (all.len() - significant.len()) as i64;
        let scale =
            decimals.len() as i64 + percent - zeros - i64::from(exponent.parse::<i16>().ok()?);
        let digits = significant
            .parse::<u64>()
            .ok()?
            .checked_mul(10u64.checked_pow(-scale.min(0) as u32)?)?;
        Self::new(digits.into(), 10u128.checked_pow(scale.max(0) as u32)?)
    }
}

impl FromStr for Fraction {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text).ok_or_else(|| {
            Error::usage(format!(
                "{text:?} is not a fraction like 0.01, 1% or 1/3, of up to 19 digits"
            ))
        })
    }
}

impl fmt::Display for Fraction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (digits, unit) = (u128::from(self.digits), self.unit);
        let decimal = format!("{}.{:038}", digits / unit, digits % unit * (FINEST / unit));
        match decimal.trim_end_matches('0').trim_end_matches('.') {
            decimal if Self::parse(decimal) == Some(*self) => f.write_str(decimal),
            _ => write!(f, "{digits}/{unit}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn halves_round_up_in_exact_decimals() {
        let cases = [
            ("0.5", 1, 1),
            ("0.1", 5, 1),
            ("0.1", 4, 0),
            ("0.285", 100, 29),
            ("1.005%", 10_000, 101),
            ("1e-6", 2_500_000, 3),
            ("1", 7, 7),
            ("100%", u64::MAX, u64::MAX),
            ("0", 9, 0),
            ("2.5e2", 2, 500),
            ("1/3", 3 << 60, 1 << 60),
            ("1/6", 3, 1),
        ];
        for (text, n, expected) in cases {
            assert_eq!(text.parse::<Fraction>().unwrap().of(n), expected, "{text} of {n}");
        }
    }

    #[test]
    fn it_displays_as_a_decimal_if_it_is_one() {
        for (text, shown) in
            [("2/6", "1/3"), ("1/8", "0.125"), ("250%", "2.5"), ("1e2", "100"), ("0", "0")]
        {
            assert_eq!(text.parse::<Fraction>().unwrap().to_string(), shown);
        }
    }

    #[test]
    fn what_is_not_a_plain_decimal_is_refused() {
        for text in
            ["", ".", "-0.1", "nan", "inf", "1,5", "1e", "1e99", "1e-99", "%", "0x1", "1/0", "1/3%"]
        {
            assert!(text.parse::<Fraction>().is_err(), "{text}");
        }
    }
}
