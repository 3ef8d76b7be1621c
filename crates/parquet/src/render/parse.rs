//! Text as a value of a leaf: the way back from `scalar`. Only text that the value keeps whole is taken.

use arrow_buffer::i256;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use drawlot_core::infer::{is_exact_as_double, truth_of};
use drawlot_core::value::{Moment, time_of_day};

use crate::table::{Leaf, LogicalType, NumberForm, SECONDS_IN_DAY, put_value};

const SECOND: i128 = 1_000_000_000;

/// Appends the value of `leaf` that has this `text`. `None` if there is none.
#[inline(always)]
pub(crate) fn put_parsed(out: &mut Vec<u8>, leaf: &Leaf, text: &str) -> Option<()> {
    put_value(
        out,
        leaf,
        #[inline(always)]
        |out| {
            match (leaf.logical_type, leaf.width) {
                (LogicalType::Text, _) => out.extend_from_slice(text.as_bytes()),
                (LogicalType::Integer { bits: 64, is_signed: true }, _)
                    if !text.starts_with(['0', '+', '-'])
                        && let Ok(number) = text.parse::<i64>() =>
                {
                    out.extend_from_slice(&number.to_le_bytes());
                }
                (LogicalType::Float, Some(8)) => {
                    out.extend_from_slice(&double(text)?.to_le_bytes())
                }
                _ => put_uncommon(out, leaf, text)?,
            }
            Some(())
        },
    )
}

#[inline(never)]
fn put_uncommon(out: &mut Vec<u8>, leaf: &Leaf, text: &str) -> Option<()> {
    let (number, scale) = match leaf.logical_type {
        LogicalType::Integer { bits, is_signed } => {
            let (number, scale) = decimal(text)?;
            // A leaf is wider than an integer of 8 or 16 bits.
            NumberForm::new(usize::from(bits / 8), is_signed, 0).write(
                number,
                scale,
                &mut Vec::new(),
            )?;
            (number, scale)
        }
        LogicalType::Decimal { precision, scale: own } => {
            decimal(text).filter(|(number, scale)| {
                let digits = number.wrapping_abs().to_string().len() as i64;
                *number == i256::ZERO || digits - i64::from(*scale) <= i64::from(precision - own)
            })?
        }
        LogicalType::Date => {
            let (all, day) = (moment(text, false)?, SECONDS_IN_DAY * SECOND);
            (i256::from_i128((all % day == 0).then_some(all / day)?), 0)
        }
        LogicalType::Timestamp { is_utc, .. } => (i256::from_i128(moment(text, is_utc)?), 9),
        LogicalType::Int96 => (i256::from_i128(moment(text, true)?), 9),
        LogicalType::Time { .. } => {
            (i256::from_i128(time_of_day(text.strip_suffix('Z').unwrap_or(text))?), 9)
        }
        _ => return bytes_of(leaf, text).map(|bytes| out.extend(bytes)),
    };
    NumberForm::of(leaf)?.write(number, scale, out)
}

/// A value that is no whole number of some unit.
fn bytes_of(leaf: &Leaf, text: &str) -> Option<Vec<u8>> {
    Some(match leaf.logical_type {
        LogicalType::Boolean => vec![truth_of(text)?.into()],
        LogicalType::Float => {
            // It is written either with its own shortest digits, or with those of the double that it equals.
            let (wide, narrow) = (double(text)?, text.parse::<f32>().ok()?);
            let is_kept =
                wide.is_nan() || [narrow.into(), narrow.to_string().parse().ok()?].contains(&wide);
            let half = half::f16::from_f32(is_kept.then_some(narrow)?);
            match leaf.width {
                Some(2) => {
                    (half.to_f32() == narrow || wide.is_nan()).then(|| half.to_le_bytes().into())?
                }
                _ => narrow.to_le_bytes().into(),
            }
        }
        LogicalType::Bytes => STANDARD.decode(text).ok()?,
        LogicalType::Uuid if text.len() == 36 => {
            u128::from_str_radix(&text.replace('-', ""), 16).ok()?.to_be_bytes().into()
        }
        LogicalType::Interval => {
            let (months, rest) = text.strip_prefix('P')?.strip_suffix('S')?.split_once('M')?;
            let (days, seconds) = rest.split_once("DT")?;
            let mut bytes =
                [months.parse::<u32>().ok()?, days.parse().ok()?].map(u32::to_le_bytes).concat();
            let (number, scale) = decimal(seconds)?;
            NumberForm::new(4, false, 3).write(number, scale, &mut bytes).map(|()| bytes)?
        }
        _ => return None,
    })
}

#[inline]
fn double(text: &str) -> Option<f64> {
    let number: f64 = text.parse().ok()?;
    let is_word = || !text.bytes().any(|byte| byte.is_ascii_digit());
    (is_exact_as_double(text) || is_word()).then_some(number)
}

/// The digits of a number, and how many of them stand after its point. A needless 0 in front would be lost.
fn decimal(text: &str) -> Option<(i256, i32)> {
    let (digits, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let unsigned = whole.strip_prefix('-').unwrap_or(whole);
    let is_plain = matches!(unsigned.as_bytes(), [b'0'] | [b'1'..=b'9', ..])
        && unsigned.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
    let scale = i32::try_from(fraction.len()).ok()?.checked_sub(exponent.parse().ok()?)?;
    Some((i256::from_string(&[is_plain.then_some(whole)?, fraction].concat())?, scale))
}

/// The nanoseconds since 1970 began. Only a moment that `is_utc` may have an offset.
fn moment(text: &str, is_utc: bool) -> Option<i128> {
    Moment::parse(text.as_bytes())
        .filter(|own| is_utc || !own.has_offset)
        .map(|own| own.nanoseconds)
}
