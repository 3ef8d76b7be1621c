//! A value of JSON as it is written, so that no digit of a number is lost on the way.

use std::borrow::Cow;
use std::fmt;

use byteorder::{ByteOrder, LE};
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::{Error, Result};

/// The text of one value, with no space around it. What lies within it is parsed when it is asked for.
#[derive(Clone, Copy)]
pub struct Json<'a>(pub &'a str, pub(super) Plain);

/// What finding the end of a value has shown, so that its bytes need no second look.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Plain {
    /// It is a string with no escape.
    String,
    /// It is a whole number above 0.
    Digits,
    Unknown,
}

/// What comes before the value of a member in a compact object, such as `{"id":` or `,"name":`.
#[derive(Clone)]
pub(super) struct Opening {
    bytes: Box<[u8]>,
    /// If it has up to 16 bytes: those as one number, and the bits that they take in it.
    short: Option<(u128, u128)>,
}

impl Opening {
    pub(super) fn new(name: &str, is_first: bool) -> Self {
        let mark = if is_first { '{' } else { ',' };
        let bytes = format!("{mark}{}:", serde_json::Value::from(name)).into_bytes();
        let short = (bytes.len() <= 16)
            .then(|| (LE::read_uint128(&bytes, bytes.len()), u128::MAX >> (128 - 8 * bytes.len())));
        Self { bytes: bytes.into(), short }
    }

    /// How many bytes it takes at the start of `text`. Some writers put a space after the comma.
    #[inline(always)]
    fn len_in(&self, text: &[u8]) -> Option<usize> {
        if let (Some((own, bits)), Some(front)) = (self.short, text.first_chunk())
            && u128::from_le_bytes(*front) & bits == own
        {
            return Some(self.bytes.len());
        }
        let (mark, name) = self.bytes.split_at(1);
        let after = text.strip_prefix(mark)?;
        Some(text.len() - after.strip_prefix(b" ").unwrap_or(after).strip_prefix(name)?.len())
    }
}

impl<'a> Json<'a> {
    fn new(text: &'a str) -> Self {
        Self(text, Plain::Unknown)
    }

    /// Shows `visit` the rows of a record, of which there must be `count`. A lone object is not checked yet.
    #[inline]
    pub fn for_each_row(
        record: &'a str,
        count: u64,
        mut visit: impl FnMut(Self) -> Result<()>,
    ) -> Result<()> {
        let line = record.trim_ascii();
        if count == 1 && line.starts_with('{') && line.ends_with('}') {
            return visit(Self::new(line));
        }
        let whole = Self::new(record.trim_matches([' ', '\t', '\r', '\n', '\0']));
        let values = serde_json::Deserializer::from_str(whole.0).into_iter::<&RawValue>();
        let rows = values.collect::<Result<Vec<_>, _>>().map_err(|cause| whole.broken(cause))?;
        if rows.len() as u64 != count {
            return Err(whole.broken(format!("it has {} rows", rows.len())));
        }
        rows.into_iter().try_for_each(|row| visit(Self::new(row.get())))
    }

    fn parse<T: Deserialize<'a>>(self) -> Result<T> {
        serde_json::from_str(self.0).map_err(|cause| self.broken(cause))
    }

    fn broken(self, cause: impl fmt::Display) -> Error {
        let start = self.0.trim_end().chars().take(60).collect::<String>();
        Error::data(format!("the record that starts with {start:?} cannot be converted: {cause}"))
    }

    pub(super) fn check(self) -> Result<()> {
        self.parse::<&RawValue>().map(drop)
    }

    pub fn is_null(self) -> bool {
        self.0 == "null"
    }

    /// The text of a string. `None` for any other value, and for a string that is no valid Unicode.
    #[inline]
    pub fn text(self) -> Option<Cow<'a, str>> {
        let inner = self.0.strip_prefix('"')?.strip_suffix('"')?;
        match self.1 == Plain::String || memchr::memchr(b'\\', inner.as_bytes()).is_none() {
            true => Some(inner.into()),
            false => self.parse::<String>().ok().map(Into::into),
        }
    }

    /// Shows `visit` the values of the first members of an object, for as long as each starts with the next of
    /// the `openings`. Most objects of a file are written alike, so this spares parsing their names. Returns
    /// whether those were all the members.
    #[inline(always)]
    pub(super) fn for_each_expected(
        self,
        openings: &[Opening],
        mut visit: impl FnMut(usize, Self) -> Result<()>,
    ) -> Result<bool> {
        let (bytes, mut at) = (self.0.as_bytes(), 0);
        for (place, opening) in openings.iter().enumerate() {
            let Some(len) = opening.len_in(&bytes[at..]) else { break };
            let start = at + len + usize::from(bytes.get(at + len) == Some(&b' '));
            let Some(value) = first_value(&self.0[start..]).filter(|_| bytes[start] > b' ') else {
                return Ok(false);
            };
            visit(place, value)?;
            at = start + value.0.len();
        }
        Ok(at > 0 && bytes[at..] == *b"}")
    }

    /// Shows `visit` each member of an object with its name, or each item of an array.
    #[inline]
    pub fn for_each_part(
        self,
        mut visit: impl FnMut(Option<Self>, Self) -> Result<()>,
    ) -> Result<()> {
        let (bytes, is_object) = (self.0.as_bytes(), self.0.starts_with('{'));
        let skip_spaces = |at: usize| {
            at + bytes[at..]
                .iter()
                .take_while(|own| matches!(own, b' ' | b'\t' | b'\r' | b'\n'))
                .count()
        };
        // A value, the mark that follows it, and the place after that.
        let read = |start: usize| {
            let value = first_value(&self.0[start..])?;
            let mark = skip_spaces(start + value.0.len());
            Some((value, *bytes.get(mark)?, skip_spaces(mark + 1)))
        };
        let broken =
            || self.check().err().unwrap_or_else(|| self.broken("it is no object or array"));
        let (mut at, close) = (skip_spaces(1), if is_object { b'}' } else { b']' });
        if bytes[at..] == [close] {
            return Ok(());
        }
        loop {
            let mut name = None;
            if is_object {
                let is_name =
                    |(own, mark, _): &(Self, u8, usize)| own.0.starts_with('"') && *mark == b':';
                (name, at) = read(at)
                    .filter(is_name)
                    .map(|(own, _, at)| (Some(own), at))
                    .ok_or_else(broken)?;
            }
            let (value, mark, next) = read(at).ok_or_else(broken)?;
            match mark {
                b',' => visit(name, value)?,
                _ if mark == close && next == bytes.len() => return visit(name, value),
                _ => return Err(broken()),
            }
            at = next;
        }
    }
}

/// The value that `text` starts with. Most are plain strings and whole numbers, which are measured here in
/// a fraction of the time that setting up a parser takes.
#[inline(always)]
fn first_value(text: &str) -> Option<Json<'_>> {
    let bytes = text.as_bytes();
    match bytes.first()? {
        b'"' => {
            let end = 1 + plain_len(&bytes[1..]);
            if bytes.get(end) == Some(&b'"') {
                return Some(Json(&text[..=end], Plain::String));
            }
        }
        b'1'..=b'9' => {
            let len = bytes.iter().take_while(|own| own.is_ascii_digit()).count();
            if matches!(bytes.get(len), Some(b',' | b'}' | b']')) {
                return Some(Json(&text[..len], Plain::Digits));
            }
        }
        _ => {}
    }
    parse_first_value(text).map(Json::new)
}

#[inline(never)]
fn parse_first_value(text: &str) -> Option<&str> {
    let value = <&RawValue>::deserialize(&mut serde_json::Deserializer::from_str(text));
    value.ok().map(RawValue::get)
}

/// How many bytes come before the first quote, backslash or control character.
#[inline(always)]
fn plain_len(bytes: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 0xff;
    let (words, rest) = bytes.as_chunks();
    for (at, word) in words.iter().enumerate() {
        // Taking a limit from a byte sets its top bit if it was below that. Only the first such byte is sure.
        let word = u64::from_le_bytes(*word);
        let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit));
        let equal = |byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
        let found = (below(word, b' ') | equal(b'"') | equal(b'\\')) & !word & (ONES << 7);
        if found != 0 {
            return 8 * at + found.trailing_zeros() as usize / 8;
        }
    }
    8 * words.len()
        + rest.iter().take_while(|&&own| own >= b' ' && own != b'"' && own != b'\\').count()
}

/// A record as text, which must be UTF-8.
#[inline]
pub fn as_text(record: &[u8]) -> Result<&str> {
    simdutf8::basic::from_utf8(record).map_err(|_| not_text(record))
}

/// The error for a record whose bytes are not in the encoding that it is read in.
pub fn not_text(record: &[u8]) -> Error {
    let record = String::from_utf8_lossy(&record[..record.len().min(240)]);
    Json::new(&record).broken("its text has another encoding; name that with --encoding")
}
