//! A value of JSON as it is written, so that no digit of a number is lost on the way.

use std::borrow::Cow;
use std::fmt;

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::{Error, Result};

/// The text of one value, with no space around it. What lies within it is parsed when it is asked for.
#[derive(Clone, Copy)]
pub struct Json<'a>(pub &'a str);

impl<'a> Json<'a> {
    /// Shows `visit` the rows of a record, of which there must be `count`. A lone object is not checked yet.
    #[inline]
    pub fn for_each_row(
        record: &'a [u8],
        count: u64,
        mut visit: impl FnMut(Self) -> Result<()>,
    ) -> Result<()> {
        let text = simdutf8::basic::from_utf8(record).map_err(|_| not_text(record))?;
        let line = text.trim_ascii();
        if count == 1 && line.starts_with('{') && line.ends_with('}') {
            return visit(Self(line));
        }
        let whole = Self(text.trim_matches(|own| matches!(own, ' ' | '\t' | '\r' | '\n' | '\0')));
        let values = serde_json::Deserializer::from_str(whole.0).into_iter::<&RawValue>();
        let rows = values.collect::<Result<Vec<_>, _>>().map_err(|cause| whole.broken(cause))?;
        if rows.len() as u64 != count {
            return Err(whole.broken(format!("it has {} rows", rows.len())));
        }
        rows.into_iter().try_for_each(|row| visit(Self(row.get())))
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
        match memchr::memchr(b'\\', inner.as_bytes()).is_none() {
            true => Some(inner.into()),
            false => self.parse::<String>().ok().map(Into::into),
        }
    }

    /// Shows `visit` the values of the first members of an object, for as long as each starts with the next of
    /// the `openings`, such as `{"id":` and `,"name":`. Most objects of a file are written alike, so this
    /// spares parsing their names. Returns whether those were all the members.
    #[inline(always)]
    pub(super) fn for_each_expected(
        self,
        openings: &[Box<[u8]>],
        mut visit: impl FnMut(usize, Self) -> Result<()>,
    ) -> Result<bool> {
        let mut rest = self.0;
        for (place, opening) in openings.iter().enumerate() {
            // Some writers put a space after each comma and colon.
            let (mark, name) = opening.split_at(1);
            let Some(after) = rest.as_bytes().strip_prefix(mark) else {
                return Ok(place > 0 && rest == "}");
            };
            let after = after.strip_prefix(b" ").unwrap_or(after);
            if after.len() < name.len()
                || !name.iter().zip(after).all(|(own, theirs)| own == theirs)
            {
                return Ok(false);
            }
            rest = rest[rest.len() - (after.len() - name.len())..].trim_start_matches(' ');
            let Some(len) = value_len(rest).filter(|_| rest.as_bytes()[0] > b' ') else {
                return Ok(false);
            };
            let (value, later) = rest.split_at(len);
            visit(place, Self(value))?;
            rest = later;
        }
        Ok(!openings.is_empty() && rest == "}")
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
            let end = start + value_len(&self.0[start..])?;
            let mark = skip_spaces(end);
            Some((Self(&self.0[start..end]), *bytes.get(mark)?, skip_spaces(mark + 1)))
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

/// The length of the value that `text` starts with. Most are plain strings and whole numbers, which are
/// measured here in a fraction of the time that setting up a parser takes.
#[inline(always)]
fn value_len(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let plain = match bytes.first()? {
        b'"' => Some(2 + plain_len(&bytes[1..])).filter(|&len| bytes.get(len - 1) == Some(&b'"')),
        b'1'..=b'9' => {
            let len = bytes.iter().take_while(|own| own.is_ascii_digit()).count();
            Some(len).filter(|_| matches!(bytes.get(len), Some(b',' | b'}' | b']')))
        }
        _ => None,
    };
    plain.or_else(|| {
        Some(
            <&RawValue>::deserialize(&mut serde_json::Deserializer::from_str(text))
                .ok()?
                .get()
                .len(),
        )
    })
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

/// The error for a record whose bytes are not in the encoding that it is read in.
pub fn not_text(record: &[u8]) -> Error {
    let record = String::from_utf8_lossy(&record[..record.len().min(240)]);
    Json(&record).broken("its text has another encoding; name that with --encoding")
}
