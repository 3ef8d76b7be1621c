//! A value of JSON as it is written, so that no digit of a number is lost on the way.

use std::borrow::Cow;
use std::fmt;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::{Error, Result};

/// The text of one value, with no space around it. What lies within it is parsed when it is asked for.
#[derive(Clone, Copy)]
pub struct Json<'a>(pub &'a str);

impl<'a> Json<'a> {
    /// The rows of a record, of which there must be `count`. A lone object is not checked yet.
    pub fn rows(record: &'a [u8], count: u64) -> Result<Vec<Self>> {
        let text = str::from_utf8(record).map_err(|_| not_text(record))?;
        let whole = Self(text.trim_matches([' ', '\t', '\r', '\n', '\0']));
        if count == 1 && whole.0.starts_with('{') {
            return Ok(vec![whole]);
        }
        let values = serde_json::Deserializer::from_str(whole.0).into_iter::<&RawValue>();
        let rows = values.map(|value| value.map(Self::of).map_err(|cause| whole.broken(cause)));
        let rows = rows.collect::<Result<Vec<_>>>()?;
        if rows.len() as u64 == count {
            Ok(rows)
        } else {
            Err(whole.broken(format!("it has {} rows", rows.len())))
        }
    }

    fn of(raw: &'a RawValue) -> Self {
        Self(raw.get())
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
        match memchr::memchr(b'\\', inner.as_bytes()) {
            None => Some(inner.into()),
            Some(_) => self.parse::<String>().ok().map(Into::into),
        }
    }

    /// Those of an array.
    pub fn items(self) -> Result<impl ExactSizeIterator<Item = Self>> {
        Ok(self.parse::<Vec<&RawValue>>()?.into_iter().map(Self::of))
    }

    /// The name and the value of each member of an object.
    pub(super) fn members(self) -> Result<Vec<(Self, Self)>> {
        self.parse().map(|Members(members)| members)
    }
}

/// The error for a record whose bytes are not in the encoding that it is read in.
pub fn not_text(record: &[u8]) -> Error {
    let record = String::from_utf8_lossy(&record[..record.len().min(240)]);
    Json(&record).broken("its text has another encoding; name that with --encoding")
}

struct Members<'a>(Vec<(Json<'a>, Json<'a>)>);

impl<'de> Deserialize<'de> for Members<'de> {
    fn deserialize<D: Deserializer<'de>>(json: D) -> Result<Self, D::Error> {
        json.deserialize_map(Self(Vec::with_capacity(16)))
    }
}

impl<'de> Visitor<'de> for Members<'de> {
    type Value = Self;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((name, value)) = map.next_entry()? {
            self.0.push((Json::of(name), Json::of(value)));
        }
        Ok(self)
    }
}
