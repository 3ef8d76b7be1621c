//! One value as text, with no loss of digits.

use std::io::Write;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use byteorder::{ByteOrder, LE};
use drawlot_core::value::write_float;
use drawlot_core::{Error, Result};
use num_bigint::BigInt;
use parquet::basic::Type as Physical;

use super::time::{date, time, timestamp};
use crate::damage::damaged;
use crate::table::{Leaf, LogicalType, int96_nanoseconds};

/// The most bytes in a decimal, and the most digits that are written after its point.
const LONGEST_DECIMAL: usize = 1000;

/// A value's text.
pub(super) enum Text<'a> {
    /// A number or a boolean, which JSON does not quote.
    Bare(&'a [u8]),
    String(&'a str),
}

impl<'a> Text<'a> {
    pub(super) fn bytes(&self) -> &'a [u8] {
        match self {
            Self::Bare(bytes) => bytes,
            Self::String(text) => text.as_bytes(),
        }
    }
}

/// The text of a value of `leaf`. It lies in `out` unless the value is text itself.
pub(super) fn text<'a>(leaf: &Leaf, value: &'a [u8], out: &'a mut Vec<u8>) -> Result<Text<'a>> {
    out.clear();
    let bytes = match leaf.logical_type {
        LogicalType::Text => value,
        _ if write(leaf, value, out)? => return Ok(Text::Bare(out)),
        _ => out,
    };
    str::from_utf8(bytes).map(Text::String).map_err(|_| {
        Error::data(format!(
            "the column {:?} holds text that is not UTF-8; write Parquet, which keeps its bytes",
            leaf.path
        ))
    })
}

/// Returns whether the text is bare.
fn write(leaf: &Leaf, value: &[u8], out: &mut Vec<u8>) -> Result<bool> {
    let integer = || LE::read_int(value, value.len());
    let is_integer = matches!(leaf.physical, Physical::INT32 | Physical::INT64);
    match (leaf.logical_type, value.len()) {
        (LogicalType::Boolean, _) => write!(out, "{}", value != [0])?,
        (LogicalType::Integer { is_signed: true, .. }, _) if is_integer => {
            out.extend(itoa::Buffer::new().format(integer()).bytes());
        }
        (LogicalType::Integer { .. }, len) if is_integer => {
            write!(out, "{}", LE::read_uint(value, len))?
        }
        (LogicalType::Float, 2) => {
            return float(out, half::f16::from_bits(LE::read_u16(value)).to_f32());
        }
        (LogicalType::Float, 4) => return float(out, LE::read_f32(value)),
        (LogicalType::Float, 8) => return float(out, LE::read_f64(value)),
        (LogicalType::Decimal { scale, .. }, _) if is_integer => {
            decimal(out, &integer().to_string(), scale)?
        }
        (LogicalType::Decimal { scale, .. }, ..=LONGEST_DECIMAL) => {
            decimal(out, &BigInt::from_signed_bytes_be(value).to_string(), scale)?;
        }
        _ => return write_string(leaf, value, out).map(|()| false),
    }
    Ok(true)
}

/// Writes a value of a type that JSON has no form for.
fn write_string(leaf: &Leaf, value: &[u8], out: &mut Vec<u8>) -> Result<()> {
    let integer = || LE::read_int(value, value.len());
    let zone = |out: &mut Vec<u8>, is_utc| out.extend(if is_utc { &b"Z"[..] } else { b"" });
    match (leaf.logical_type, value.len()) {
        (LogicalType::Bytes, _) => out.extend(STANDARD.encode(value).bytes()),
        (LogicalType::Uuid, 16) => {
            for (at, byte) in value.iter().enumerate() {
                write!(out, "{}{byte:02x}", if [4, 6, 8, 10].contains(&at) { "-" } else { "" })?;
            }
        }
        (LogicalType::Date, 4) => date(out, integer())?,
        (LogicalType::Time { digits, is_utc }, 4 | 8) => {
            time(out, integer(), digits).map(|()| zone(out, is_utc))?;
        }
        (LogicalType::Timestamp { digits, is_utc }, 8) => {
            timestamp(out, integer().into(), digits).map(|()| zone(out, is_utc))?;
        }
        (LogicalType::Int96, 12) => timestamp(out, int96_nanoseconds(value), 9)?,
        (LogicalType::Interval, 12) => {
            let [months, days, millis] = [0, 4, 8].map(|at| LE::read_u32(&value[at..]));
            write!(out, "P{months}M{days}DT{}.{:03}S", millis / 1000, millis % 1000)?;
        }
        _ => return Err(damaged(format_args!("a value of {:?} does not fit its type", leaf.path))),
    }
    Ok(())
}

/// The shortest text that reads back as the same number. JSON has only finite ones, so the others
/// are not bare.
fn float<F: Into<f64> + Copy + std::fmt::Debug>(out: &mut Vec<u8>, number: F) -> Result<bool> {
    write_float(out, number);
    Ok(number.into().is_finite())
}

/// Puts the point into an integer's text.
fn decimal(out: &mut Vec<u8>, unscaled: &str, scale: i32) -> Result<()> {
    let (sign, digits) = unscaled.split_at(usize::from(unscaled.starts_with('-')));
    match usize::try_from(scale) {
        Ok(0) => out.extend(unscaled.bytes()),
        Ok(scale @ ..=LONGEST_DECIMAL) => {
            let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale));
            write!(out, "{sign}{whole:0>1}.{fraction:0>scale$}")?;
        }
        _ => write!(out, "{unscaled}e{}", -i64::from(scale))?,
    }
    Ok(())
}
