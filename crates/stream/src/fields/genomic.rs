//! Reads the [fixed columns](super::named) and the tags of one record.

use std::borrow::Cow;

use byteorder::{ByteOrder, LE};
use drawlot_core::records::Record;
use drawlot_core::value::{Value, write_float};
use drawlot_core::{Error, Format, Result};

use super::named::Named;
use super::sequences::{alignment_head, measure_read, read_name};
use super::table::without_line_end;
use crate::records::AlignmentHead;

/// The fields of SAM before its tags.
const FIXED_FIELDS: usize = 11;

/// The value of a `named` column. `references` has the names that BAM's header lists. No more than the
/// `longest` bytes of a line are held.
pub(super) fn column<'r>(
    format: Format,
    named: Named,
    record: Record<'r>,
    references: &[Vec<u8>],
    longest: usize,
) -> Result<Option<Value<'r>>> {
    Ok(Some(match (named, format) {
        (Named::ReadName, _) => Value::Text(read_name(format, record)?),
        (Named::Length, Format::Bam) => Value::Integer(alignment_head(record, 0)?.bases() as i64),
        (Named::Length, _) => Value::Integer(measure_read(format, record)?.0 as i64),
        (Named::MeanQuality, _) => match measure_read(format, record)? {
            (0, _) => Value::Null,
            (bases, scores) => Value::Float(scores as f64 / bases as f64),
        },
        (Named::Field(place), Format::Bam) => {
            stored_field(alignment_head(record, 0)?, place, references)
        }
        (Named::Field(place), _) => {
            let front = record.part(0, longest as u64)?;
            let is_whole = front.len() as u64 == record.len();
            let found = part_of(front, |line| {
                let mut fields = fields_of(format, line).skip(place);
                fields.next().filter(|_| is_whole || fields.next().is_some())
            });
            match found {
                None if !is_whole => return Err(too_long()),
                // Only the first three columns of BED must be there.
                None if format == Format::Bed && place >= 3 => Value::Null,
                found => return Ok(found.map(Value::Text)),
            }
        }
    }))
}

pub(super) fn too_long() -> Error {
    Error::limit("the record is too long for its fields to be read; raise --memory")
}

fn part_of<'r>(
    bytes: Cow<'r, [u8]>,
    find: impl Fn(&[u8]) -> Option<&[u8]>,
) -> Option<Cow<'r, [u8]>> {
    match bytes {
        Cow::Borrowed(bytes) => find(bytes).map(Cow::from),
        Cow::Owned(bytes) => find(&bytes).map(|part| part.to_vec().into()),
    }
}

/// A line of BED that has no tab parts its fields with spaces.
fn fields_of(format: Format, line: &[u8]) -> impl Iterator<Item = &[u8]> {
    let is_spaced = format == Format::Bed && !line.contains(&b'\t');
    let separator = if is_spaced { b' ' } else { b'\t' };
    without_line_end(line)
        .split(move |&byte| byte == separator)
        .filter(move |field| !is_spaced || !field.is_empty())
}

/// The text that SAM has for FLAG, RNAME, POS or MAPQ.
fn stored_field(head: AlignmentHead, place: usize, references: &[Vec<u8>]) -> Value<'static> {
    let number = match place {
        1 => i64::from(head.flag()),
        2 => {
            let name = references.get(LE::read_u32(&head.0[4..]) as usize);
            return Value::Text(name.map_or(Cow::Borrowed(&b"*"[..]), |name| name.clone().into()));
        }
        3 => i64::from(LE::read_i32(&head.0[8..])) + 1,
        _ => head.0[13].into(),
    };
    Value::Text(number.to_string().into_bytes().into())
}

/// The text that SAM has for the value of a tag.
pub(super) fn tag<'r>(
    format: Format,
    tag: [u8; 2],
    record: Record<'r>,
    longest: usize,
) -> Result<Value<'r>> {
    if record.len() > longest as u64 {
        return Err(too_long());
    }
    let bytes = record.whole()?;
    if format == Format::Sam {
        let found = part_of(bytes, |line| {
            fields_of(format, line)
                .skip(FIXED_FIELDS)
                .find(|field| field.starts_with(&tag))?
                .get(5..)
        });
        return Ok(found.map_or(Value::Absent, Value::Text));
    }
    let damaged = || Error::data("the alignment's tags are damaged");
    let mut rest =
        bytes.get(alignment_head(record, 0)?.tags_at() as usize..).ok_or_else(damaged)?;
    while let Some((&[first, second, kind], after)) = rest.split_first_chunk() {
        let value;
        (value, rest) = stored_len(kind, after)
            .and_then(|len| after.split_at_checked(len))
            .ok_or_else(damaged)?;
        if [first, second] == tag {
            let mut text = Vec::new();
            write_stored(kind, value, &mut text);
            return Ok(Value::Text(text.into()));
        }
    }
    if rest.is_empty() { Ok(Value::Absent) } else { Err(damaged()) }
}

/// The size of a number or a character of this type.
fn width(kind: u8) -> Option<usize> {
    match kind {
        b'A' | b'c' | b'C' => Some(1),
        b's' | b'S' => Some(2),
        b'i' | b'I' | b'f' => Some(4),
        _ => None,
    }
}

/// The length of the value of this type that `bytes` start with.
fn stored_len(kind: u8, bytes: &[u8]) -> Option<usize> {
    match kind {
        b'Z' | b'H' => Some(memchr::memchr(0, bytes)? + 1),
        b'B' => {
            (LE::read_u32(bytes.get(1..5)?) as usize).checked_mul(width(bytes[0])?)?.checked_add(5)
        }
        _ => width(kind),
    }
}

fn write_stored(kind: u8, value: &[u8], out: &mut Vec<u8>) {
    match kind {
        b'A' => out.extend(value),
        b'Z' | b'H' => out.extend(&value[..value.len() - 1]),
        b'f' => write_float(out, LE::read_f32(value)),
        b'B' => {
            out.push(value[0]);
            for item in value[5..].chunks(width(value[0]).unwrap_or(1)) {
                out.push(b',');
                write_stored(value[0], item, out);
            }
        }
        b'c' | b's' | b'i' => out.extend(LE::read_int(value, value.len()).to_string().bytes()),
        _ => out.extend(LE::read_uint(value, value.len()).to_string().bytes()),
    }
}
