//! The values that flags take. The Python package reads its keyword arguments with these too.

use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PathBufValueParser, TypedValueParser};
use drawlot::{Fraction, Measure, Request, Share};

pub use crate::device::device;
pub use crate::shares::{allocation, shares_in};

type Parsed<T> = Result<T, String>;

/// A decimal number and a unit that make a whole number together.
fn scaled(number: &str, unit: u64) -> Option<u64> {
    let number: Fraction = number.parse().ok().filter(|_| !number.contains(['%', '/']))?;
    number.times(unit)
}

/// `1000`, `1_000`, `10k`, `2.5M` or `1e6`.
pub fn count(text: &str) -> Parsed<u64> {
    let units = [("k", 3), ("K", 3), ("M", 6), ("m", 6), ("G", 9), ("g", 9), ("T", 12)];
    let suffixed =
        units.iter().find_map(|(suffix, power)| Some((text.strip_suffix(suffix)?, *power)));
    let (number, power) = suffixed.unwrap_or((text, 0));
    scaled(number, 10u64.pow(power)).ok_or_else(|| match text.parse::<Fraction>() {
        Ok(_) => "this is not a whole number; --fraction takes a share".into(),
        Err(_) => "give a whole number, such as 1000, 1_000, 10k, 2.5M or 1e6".into(),
    })
}

/// `4096`, `64K`, `256MiB` (powers of 1024) or `2GB` (powers of 1000).
pub fn size(text: &str) -> Parsed<u64> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = text[number.len()..].to_ascii_lowercase();
    let unit = match unit.as_bytes() {
        [] | [b'b'] => Some(1),
        [prefix, rest @ ..] => b"kmgt".iter().position(|known| known == prefix).and_then(|power| {
            let base: u64 = if rest == b"b" { 1000 } else { 1024 };
            matches!(rest, b"" | b"b" | b"i" | b"ib").then(|| base.pow(power as u32 + 1))
        }),
    };
    let bytes = unit.and_then(|unit| scaled(number, unit));
    bytes.ok_or_else(|| "give a whole number of bytes, such as 4096, 64KiB, 256MiB or 2GB".into())
}

/// A count such as `10G`, which is 10^10, or a size such as `10GiB`.
pub fn amount(text: &str) -> Parsed<u64> {
    count(text)
        .or_else(|_| size(text))
        .map_err(|_| "give a whole number, such as 1000, 10G or 64MiB".into())
}

/// The request for an [`amount`] of this measure. A bare `B` means bytes, but whoever asks for `20B`
/// tokens or bases means billions.
pub fn total(text: &str, measure: &Measure) -> Parsed<Request> {
    if *measure != Measure::Bytes {
        refuse_billions(text)?;
    }
    Ok(Request::total(amount(text)?, measure.clone()))
}

fn refuse_billions(text: &str) -> Parsed<()> {
    match text.strip_suffix(['B', 'b']).filter(|number| number.parse::<Fraction>().is_ok()) {
        Some(number) => {
            Err(format!("B does not stand for billions here; write {number}G for {number} billion"))
        }
        None => Ok(()),
    }
}

/// `30`, `2.5` or `30x`.
pub fn coverage(text: &str) -> Parsed<Fraction> {
    let depth =
        text.strip_suffix(['x', 'X']).unwrap_or(text).parse().ok().filter(|_| !text.contains('%'));
    depth.ok_or_else(|| "give a depth, such as 30 or 2.5x".into())
}

/// `4600000`, `4.6M`, `4.6mb` or `4.6Mbp`.
pub fn bases(text: &str) -> Parsed<u64> {
    refuse_billions(text)?;
    let upper = text.to_ascii_uppercase();
    let number = upper.strip_suffix("BP").or(upper.strip_suffix('B')).unwrap_or(&upper);
    count(number).map_err(|_| "give a whole number of bases, such as 4600000, 4.6M or 4.6mb".into())
}

pub fn probability(text: &str) -> Parsed<f64> {
    let number = text.parse().ok().or_else(|| text.parse().ok().map(Fraction::to_f64));
    number.ok_or_else(|| "give a number from 0 to 1, or a percentage".into())
}

/// The path of a receipt, which cannot share standard output with the records.
pub(crate) fn receipt() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| match path.as_os_str() == "-" {
        true => Err("a receipt needs the name of a file"),
        false => Ok(path),
    })
}

pub(crate) fn seconds(text: &str) -> Parsed<Duration> {
    let time = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    time.filter(|time| !time.is_zero()).ok_or_else(|| "give a number of seconds above 0".into())
}

pub fn character(text: &str) -> Parsed<u8> {
    match text.as_bytes() {
        b"tab" | b"\\t" => Ok(b'\t'),
        [byte] => Ok(*byte),
        _ => Err("give one ASCII character, or `tab`".into()),
    }
}

/// A character that may also be `none`.
#[derive(Clone, Copy, Debug)]
pub struct CharOrNone(pub Option<u8>);

/// Reads such a character.
pub fn maybe_character(text: &str) -> Parsed<CharOrNone> {
    if text == "none" {
        return Ok(CharOrNone(None));
    }
    character(text)
        .map(|byte| CharOrNone(Some(byte)))
        .map_err(|_| "give one ASCII character, or `none`".into())
}

/// `5` or `10-19`.
pub fn range(text: &str) -> Parsed<RangeInclusive<u64>> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    match (count(first.trim()), count(last.trim())) {
        (Ok(first), Ok(last)) if first <= last => Ok(first..=last),
        _ => Err("give a record number such as 5, or a rising range such as 10-19".into()),
    }
}

/// `I/K`.
pub fn shard(text: &str) -> Parsed<(u64, u64)> {
    let numbers =
        text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers.ok_or_else(|| "give I/K, such as 0/8 for the first of eight".into())
}

/// `PATH=SHARE`.
pub(crate) fn part(text: &str) -> Parsed<(PathBuf, Share)> {
    let (path, share) = (text.rsplit_once('=').filter(|(path, _)| !path.is_empty()))
        .ok_or("give PATH=SHARE, such as test.csv=20%")?;
    Ok((path.into(), self::share(share)?))
}

/// `10k`, `2%`, `0.02` or `rest`.
pub fn share(text: &str) -> Parsed<Share> {
    text.parse()
        .or_else(|error: drawlot::Error| count(text).map(Share::Num).map_err(|_| error.to_string()))
}

/// The name and the expression of `--let`.
pub fn definition(text: &str) -> Result<(String, String), String> {
    let parts = text
        .split_once('=')
        .filter(|(name, _)| !name.trim().is_empty() && !name.ends_with(['<', '>', '!']));
    let (name, expression) = parts.ok_or("write NAME=EXPR, as in \"day=substr(time, 1, 10)\"")?;
    Ok((name.trim().into(), expression.into()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_are_exact_whole_numbers() {
        let good =
            [("1_000", 1000), ("10k", 10_000), ("2.5M", 2_500_000), ("1e6", 1_000_000), ("0", 0)];
        for (text, value) in good.into_iter().chain([("18446744073709551615", u64::MAX)]) {
            assert_eq!(count(text), Ok(value));
        }
        for text in ["", "k", "1.5", "1.0001k", "-1", "1e20", "20000000T", "5%", "100%", "ten"] {
            assert!(count(text).is_err(), "{text}");
        }
    }

    #[test]
    fn sizes_are_binary_unless_they_say_otherwise() {
        for (text, value) in
            [("512", 512), ("4k", 4096), ("4KiB", 4096), ("4kB", 4000), ("1.5 GiB", 3 << 29)]
        {
            assert_eq!(size(text), Ok(value));
        }
        for text in ["", "MiB", "4x", "0.1", "4kibble", "é"] {
            assert!(size(text).is_err(), "{text}");
        }
    }
}
