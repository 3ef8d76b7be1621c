//! Integers, decimals and times are all whole numbers of some unit. This turns one form of them into another.

use arrow_buffer::i256;
use byteorder::{ByteOrder, LE};
use parquet::basic::Type as Physical;

use super::leaf::{Leaf, LogicalType};

/// The Julian day of 1970-01-01.
const JULIAN_EPOCH: i128 = 2_440_588;
pub(crate) const SECONDS_IN_DAY: i128 = 86_400;
const NANOSECONDS_IN_DAY: i128 = SECONDS_IN_DAY * 1_000_000_000;

/// How long after the start of 1970 the 12 bytes of an INT96 are.
pub(crate) fn int96_nanoseconds(value: &[u8]) -> i128 {
    let days = i128::from(LE::read_i32(&value[8..])) - JULIAN_EPOCH;
    days * NANOSECONDS_IN_DAY + i128::from(LE::read_i64(value))
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Encoding {
    LittleEndian,
    /// A decimal in bytes. If they have no fixed width, it is written in 32.
    BigEndian,
    Int96,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct NumberForm {
    encoding: Encoding,
    width: usize,
    is_signed: bool,
    /// A whole, such as a second or a day, has `factor` times 10 to the `scale` units.
    scale: i32,
    factor: i32,
}

impl NumberForm {
    pub(crate) const fn new(width: usize, is_signed: bool, scale: i32) -> Self {
        Self { encoding: Encoding::LittleEndian, width, is_signed, scale, factor: 1 }
    }

    /// A date as the milliseconds since 1970 began.
    pub(crate) const DATE_IN_MILLISECONDS: Self = Self { factor: 86_400, ..Self::new(8, true, 3) };

    /// That of a leaf, if it holds such numbers.
    pub(crate) fn of(leaf: &Leaf) -> Option<Self> {
        let (is_signed, scale) = match leaf.logical_type {
            LogicalType::Integer { is_signed, .. } => (is_signed, 0),
            LogicalType::Decimal { scale, .. } => (true, scale),
            LogicalType::Date => (true, 0),
            LogicalType::Time { digits, .. } | LogicalType::Timestamp { digits, .. } => {
                (true, digits as i32)
            }
            LogicalType::Int96 => (true, 9),
            _ => return None,
        };
        let encoding = match leaf.physical {
            Physical::INT32 | Physical::INT64 => Encoding::LittleEndian,
            Physical::INT96 => Encoding::Int96,
            _ => Encoding::BigEndian,
        };
        Some(Self { encoding, ..Self::new(leaf.width.unwrap_or(32), is_signed, scale) })
    }

    /// The number of its units in a value. `None` if that has over 256 bits.
    pub(crate) fn read(self, value: &[u8]) -> Option<i256> {
        if self.encoding == Encoding::Int96 {
            return Some(i256::from_i128(int96_nanoseconds(value.get(..12)?)));
        }
        let mut bytes = [0; 32];
        let (own, above) = bytes.split_at_mut_checked(value.len())?;
        own.copy_from_slice(value);
        if self.encoding == Encoding::BigEndian {
            own.reverse();
        }
        above.fill(if self.is_signed && own.last() >= Some(&0x80) { 0xff } else { 0 });
        Some(i256::from_le_bytes(bytes))
    }

    /// Appends a `number` of units of which a whole has 10 to the `scale`, unless it does not fit exactly.
    pub(crate) fn write(self, number: i256, scale: i32, out: &mut Vec<u8>) -> Option<()> {
        let shift = self.scale.checked_sub(scale)?;
        let power = i256::from(10).checked_pow(shift.unsigned_abs())?;
        let number = if shift >= 0 { number.checked_mul(power)? } else { divided(number, power)? };
        let (number, start) = (number.checked_mul(self.factor.into())?, out.len());
        if self.encoding == Encoding::Int96 {
            let all = number.to_i128()?;
            out.extend((all.rem_euclid(NANOSECONDS_IN_DAY) as i64).to_le_bytes());
            out.extend(
                i32::try_from(all.div_euclid(NANOSECONDS_IN_DAY) + JULIAN_EPOCH)
                    .ok()?
                    .to_le_bytes(),
            );
        } else {
            out.extend(number.to_le_bytes().get(..self.width)?);
            if self.encoding == Encoding::BigEndian {
                out[start..].reverse();
            }
        }
        (self.read(&out[start..]) == Some(number)).then_some(())
    }

    /// Appends a `value` of its own in the form `to`, unless it does not fit exactly.
    #[inline]
    pub(crate) fn convert(self, value: &[u8], to: Self, out: &mut Vec<u8>) -> Option<()> {
        if self == to && value.len() == to.width {
            out.extend_from_slice(value);
            return Some(());
        }
        to.write(divided(self.read(value)?, self.factor.into())?, self.scale, out)
    }
}

fn divided(number: i256, by: i256) -> Option<i256> {
    if by == i256::ONE { Some(number) } else { (number % by == i256::ZERO).then(|| number / by) }
}
