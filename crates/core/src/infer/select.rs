//! Makes an object of JSON into one with just the chosen members. Their values stay as they are written.

use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use super::json::Json;
use crate::source::{Chosen, ComputedType};
use crate::value::Value;
use crate::{Error, Result};

pub struct Selector {
    /// With each, whether any record has had it.
    chosen: Vec<(Chosen, AtomicBool)>,
    is_used: AtomicBool,
}

/// The member with this name, or else what a path such as `a.b` leads to.
fn find<'a>(members: &[(Json<'a>, Json<'a>)], path: &str) -> Result<Option<Json<'a>>> {
    let member = |name: &str| {
        members.iter().rfind(|own| own.0.text().as_deref() == Some(name)).map(|own| own.1)
    };
    let mut found = member(path);
    for (dot, _) in path.match_indices('.') {
        if let Some(inner) =
            member(&path[..dot]).filter(|own| found.is_none() && own.0.starts_with('{'))
        {
            found = find(&members_of(inner)?, &path[dot + 1..])?;
        }
    }
    Ok(found)
}

fn members_of(object: Json<'_>) -> Result<Vec<(Json<'_>, Json<'_>)>> {
    let mut members = Vec::new();
    object
        .for_each_part(|name, value| {
            members.extend(name.map(|name| (name, value)));
            Ok(())
        })
        .map(|()| members)
}

fn put_string(out: &mut Vec<u8>, text: &str) -> Result<()> {
    Ok(serde_json::to_writer(out, text).map_err(io::Error::from)?)
}

impl Selector {
    pub fn new(chosen: &[Chosen]) -> Self {
        let chosen =
            chosen.iter().map(|own| (own.clone(), (own.is_all() || own.computed.is_some()).into()));
        Self { chosen: chosen.collect(), is_used: false.into() }
    }

    /// Appends the object for a `record`. `values` are those of the computed columns.
    pub fn select(&self, record: &[u8], values: &[Value<'_>], out: &mut Vec<u8>) -> Result<()> {
        let mut members = Vec::new();
        Json::for_each_row(super::as_text(record)?, 1, |row| match row.0.starts_with('{') {
            true => members_of(row).map(|own| members = own),
            false => Err(Error::data("it is no JSON object, so it has no columns")),
        })?;
        let (start, mut values) = (out.len(), values.iter());
        for (chosen, is_seen) in &self.chosen {
            if chosen.is_all() {
                let is_named = |name: &str| {
                    self.chosen.iter().any(|(own, _)| own.name == name && !own.is_all())
                };
                for (name, value) in
                    members.iter().filter(|own| !own.0.text().is_some_and(|own| is_named(&own)))
                {
                    [",", name.0, ":", value.0].iter().for_each(|part| out.extend(part.as_bytes()));
                }
                continue;
            }
            out.push(b',');
            put_string(out, &chosen.name)?;
            out.push(b':');
            match chosen.computed.and_then(|kind| Some((kind, values.next()?))) {
                // An expression sees a field as text, so a copy is taken from the record itself.
                Some((kind, value)) => {
                    match chosen.copy_of.as_ref().map_or(Ok(None), |path| find(&members, path))? {
                        Some(copied) => out.extend(copied.0.as_bytes()),
                        None => put_computed(out, kind, value)?,
                    }
                }
                None => {
                    let value = find(&members, &chosen.name)?;
                    value.iter().for_each(|_| note(is_seen));
                    out.extend(value.map_or("null", |own| own.0).as_bytes());
                }
            }
        }
        note(&self.is_used);
        out.splice(start..out.len().min(start + 1), [b'{']);
        out.push(b'}');
        Ok(())
    }

    /// The chosen fields that none of the records so far has had.
    pub fn unseen(&self) -> impl Iterator<Item = &String> {
        let unseen = self
            .chosen
            .iter()
            .filter(|(_, is_seen)| self.is_used.load(Relaxed) && !is_seen.load(Relaxed));
        unseen.map(|(own, _)| &own.name)
    }
}

/// Threads that only read a flag do not take its cache line from each other.
fn note(flag: &AtomicBool) {
    if !flag.load(Relaxed) {
        flag.store(true, Relaxed);
    }
}

fn put_computed(out: &mut Vec<u8>, kind: ComputedType, value: &Value<'_>) -> Result<()> {
    let scratch = &mut Vec::new();
    let text = value.text(scratch).unwrap_or_default();
    let is_bare = match value {
        Value::Null | Value::Absent | Value::Integer(_) => true,
        Value::Float(number) => number.is_finite(),
        _ => matches!(kind, ComputedType::Boolean | ComputedType::Integer | ComputedType::Float),
    };
    if is_bare {
        out.extend(text);
        return Ok(());
    }
    put_string(out, str::from_utf8(text).map_err(|_| super::not_text(text))?)
}
