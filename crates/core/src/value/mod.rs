//! What a field holds, in any format, and the one way in which that is read as a number or hashed.
//!
//! Both go by a value's text, so a seed draws the same rows from a table whether it is stored as
//! CSV, JSON or Parquet.

mod amount;
mod formulas;
mod long_text;
mod number;
mod time;

use std::borrow::Cow;
use std::io::Write;

pub use amount::Amount;
use byteorder::{ByteOrder, LE};
pub use formulas::Formulas;
use long_text::KEPT;
pub use long_text::{LongText, TextBuilder};
pub use number::{DecimalStyle, Notation};
pub use time::{Moment, time_of_day};
use xxhash_rust::xxh3::xxh3_128;

use crate::{Error, ErrorKind, Result};

/// The most characters of a value that a message shows.
const EXCERPT: usize = 60;

/// The value of one field in one record.
// A plain tag is quicker to test than one that is hidden among the text's bits.
#[repr(u8)]
pub enum Value<'a> {
    /// The record leaves the field out, as JSON may. Its text is that of a null.
    Absent,
    Null,
    Integer(i64),
    Float(f64),
    /// Without quotes or escapes. A value from a file of text is always this, whatever it stands for.
    Text(Cow<'a, [u8]>),
    LongText(Box<LongText>),
    /// The record is broken, so the field cannot be read.
    Unreadable(Error),
    /// The field is there, but what it holds is no single value.
    Unusable(Error),
}

/// How a file writes the text of its values.
#[derive(Clone, Copy, Debug, Default)]
pub struct TextStyle {
    pub decimals: DecimalStyle,
    /// Nothing says that its text is UTF-8, so the same characters may be other bytes elsewhere.
    pub is_encoding_assumed: bool,
}

impl Value<'_> {
    /// Whether its record is known to have the field.
    pub fn shows_field(&self) -> bool {
        !matches!(self, Self::Absent | Self::Unreadable(_))
    }

    /// The value that a reader has come to. Only a failure that is not the record's fault stays one.
    pub fn or_unreadable(read: Result<Self>) -> Result<Self> {
        read.or_else(|error| match error.kind() {
            ErrorKind::Data | ErrorKind::Limit => Ok(Self::Unreadable(error)),
            _ => Err(error),
        })
    }

    /// The same value, borrowing nothing.
    pub fn into_owned(self) -> Value<'static> {
        match self {
            Self::Absent => Value::Absent,
            Self::Null => Value::Null,
            Self::Integer(number) => Value::Integer(number),
            Self::Float(number) => Value::Float(number),
            Self::Text(text) => Value::Text(text.into_owned().into()),
            Self::LongText(text) => Value::LongText(text),
            Self::Unreadable(error) => Value::Unreadable(error),
            Self::Unusable(error) => Value::Unusable(error),
        }
    }

    /// The same value, borrowing from this one.
    #[inline]
    pub fn borrowed(&self) -> Value<'_> {
        match self {
            Self::Absent => Value::Absent,
            Self::Null => Value::Null,
            &Self::Integer(number) => Value::Integer(number),
            &Self::Float(number) => Value::Float(number),
            Self::Text(text) => Value::Text(Cow::Borrowed(text)),
            Self::LongText(text) => Value::LongText(text.clone()),
            Self::Unreadable(error) => Value::Unreadable(error.duplicate()),
            Self::Unusable(error) => Value::Unusable(error.duplicate()),
        }
    }

    /// The value as a finite number, and how it was written. Text of over `KEPT` bytes is never a
    /// number, however it was read.
    #[inline(always)]
    pub fn number(&self, style: DecimalStyle) -> Option<(f64, Notation)> {
        match *self {
            Self::Text(ref text) if text.len() <= KEPT => number::parse(text, style),
            Self::Integer(number) => Some((number as f64, Notation::Neutral)),
            Self::Float(number) if number.is_finite() => Some((number, Notation::Neutral)),
            _ => None,
        }
    }

    /// Whether it stands for a number that is not known.
    #[inline]
    pub fn is_missing(&self) -> bool {
        match self {
            Self::Absent | Self::Null => true,
            Self::Float(number) => number.is_nan(),
            Self::Text(text) => text.len() <= KEPT && number::is_missing(text),
            _ => false,
        }
    }

    /// Its canonical text. `None` if there is no value, or the text is too long to be held.
    pub fn text<'s>(&'s self, scratch: &'s mut Vec<u8>) -> Option<&'s [u8]> {
        scratch.clear();
        match self {
            Self::Text(text) => return Some(text),
            Self::Absent | Self::Null => return Some(b"null"),
            Self::Integer(number) => scratch.extend(itoa::Buffer::new().format(*number).as_bytes()),
            Self::Float(number) => write_float(scratch, *number),
            Self::LongText(_) | Self::Unreadable(_) | Self::Unusable(_) => return None,
        }
        Some(scratch)
    }

    /// The XXH3-128 hash of its canonical text, on which seeds rest. `None` if there is no value.
    #[inline(always)]
    pub fn hash(&self, scratch: &mut Vec<u8>) -> Option<u128> {
        match self {
            Self::Text(text) => Some(xxh3_128(text)),
            _ => self.hash_other(scratch),
        }
    }

    fn hash_other(&self, scratch: &mut Vec<u8>) -> Option<u128> {
        match self {
            Self::LongText(text) => Some(text.hash),
            Self::Integer(number) => Some(xxh3_128(itoa::Buffer::new().format(*number).as_bytes())),
            _ => self.text(scratch).map(xxh3_128),
        }
    }

    #[inline(always)]
    pub fn is_utf8(&self) -> bool {
        match self {
            Self::Text(text) => is_ascii(text) || str::from_utf8(text).is_ok(),
            Self::LongText(text) => text.is_utf8,
            _ => true,
        }
    }

    /// The start of its text, for a message.
    pub fn excerpt(&self) -> String {
        match self {
            Self::LongText(text) => text.excerpt.clone(),
            Self::Text(text) if text.len() > KEPT => excerpt(text) + "...",
            _ => excerpt(self.text(&mut Vec::new()).unwrap_or_default()),
        }
    }

    /// Advice on how to write it as a number, if it looks like one.
    pub fn number_advice(&self) -> Option<String> {
        let is_whole = matches!(self, Self::Text(text) if text.len() <= KEPT);
        is_whole.then(|| number::explain_number(&self.excerpt()))?
    }
}

/// Two words that between them hold every byte of a text of 4 to 16 bytes, and no other byte.
/// The standard library looks at such short text a byte at a time.
#[inline(always)]
pub fn overlapping_words(text: &[u8]) -> Option<[u64; 2]> {
    let len = text.len();
    let halves = || u64::from(LE::read_u32(text)) << 32 | u64::from(LE::read_u32(&text[len - 4..]));
    match len {
        4..=8 => Some([halves(); 2]),
        9..=16 => Some([LE::read_u64(text), LE::read_u64(&text[len - 8..])]),
        _ => None,
    }
}

#[inline(always)]
fn is_ascii(text: &[u8]) -> bool {
    match overlapping_words(text) {
        Some([first, last]) => (first | last) & 0x8080_8080_8080_8080 == 0,
        None => text.is_ascii(),
    }
}

fn excerpt(text: &[u8]) -> String {
    String::from_utf8_lossy(&text[..text.len().min(4 * EXCERPT)]).chars().take(EXCERPT).collect()
}

/// Appends `text` as a cell of a table, in quotes if it needs them.
#[inline]
pub fn write_cell(out: &mut Vec<u8>, text: &[u8], delimiter: u8) {
    if !text.iter().any(|byte| [delimiter, b'"', b'\n', b'\r'].contains(byte)) {
        return out.extend(text);
    }
    for part in text.split(|&byte| byte == b'"') {
        out.push(b'"');
        out.extend(part);
        out.push(b'"');
    }
}

/// As [`write_cell`], for a table that has nulls. Empty text gets quotes, to tell it from one.
#[inline]
pub fn write_present_cell(out: &mut Vec<u8>, text: &[u8], delimiter: u8) {
    if text.is_empty() { out.extend(b"\"\"") } else { write_cell(out, text, delimiter) }
}

/// The row of a table's column names.
pub fn header_row<'a>(
    names: impl Iterator<Item = &'a str>,
    delimiter: u8,
    formulas: &Formulas,
) -> Vec<u8> {
    let mut row = Vec::new();
    for name in names {
        let mut name = name.as_bytes().to_vec();
        formulas.guard(&mut name);
        write_present_cell(&mut row, &name, delimiter);
        row.push(delimiter);
    }
    row.last_mut().into_iter().for_each(|last| *last = b'\n');
    row
}

/// Appends the shortest text that reads back as the same number.
pub fn write_float(out: &mut Vec<u8>, number: impl Into<f64> + Copy + std::fmt::Debug) {
    match number.into() {
        f64::INFINITY => out.extend(b"Infinity"),
        f64::NEG_INFINITY => out.extend(b"-Infinity"),
        _ => write!(out, "{number:?}").expect("a vector takes any bytes"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(text: &str) -> Value<'_> {
        Value::Text(text.as_bytes().into())
    }

    #[test]
    fn one_stray_byte_anywhere_keeps_text_from_being_utf8() {
        for (len, at) in (1..20).flat_map(|len| (0..len).map(move |at| (len, at))) {
            let mut bytes = vec![b'a'; len];
            assert!(Value::Text(bytes.as_slice().into()).is_utf8());
            bytes[at] = 0xe9;
            assert!(!Value::Text(bytes.into()).is_utf8(), "byte {at} of {len}");
        }
    }

    #[test]
    fn a_stored_value_and_its_text_have_one_hash_and_one_number() {
        let cases = [
            (Value::Integer(-42), "-42"),
            (Value::Float(2.0), "2.0"),
            (Value::Float(1e21), "1e21"),
            (Value::Float(f64::INFINITY), "Infinity"),
            (Value::Float(f64::NAN), "NaN"),
            (Value::Null, "null"),
        ];
        let seen = |value: &Value<'_>| {
            let number = value.number(DecimalStyle::Point).map(|(number, _)| number);
            (value.hash(&mut Vec::new()), number, value.is_missing())
        };
        for (stored, written) in cases {
            assert_eq!(seen(&stored), seen(&text(written)), "{written}");
            assert_eq!(seen(&stored).0, Some(xxh3_128(written.as_bytes())));
        }
    }
}
