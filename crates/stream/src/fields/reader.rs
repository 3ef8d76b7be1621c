//! Reads the wanted columns of a record, in whatever encoding the file has.

use std::io::Write;
use std::ops::Range;

use drawlot_blocks::{Io, Spool};
use drawlot_core::records::Record;
use drawlot_core::runtime::small_spool;
use drawlot_core::source::{Column, Columns, Notation, Values, label_of};
use drawlot_core::value::Amount;
use drawlot_core::{Error, Format, Result};
use encoding_rs::Encoding;

use super::sequences::{self, holds_reads};
use super::value::FieldValue;
use super::weight::{self, Custom};
use super::{json, table};
use crate::records::{Dialect, narrow_utf16_into};

/// A longer record is converted to UTF-8 in a spool, so that [`Scratch`] stays small.
const LONGEST_IN_SCRATCH: usize = 32 << 10;

/// Buffers that one thread reuses from record to record.
#[derive(Default)]
pub(crate) struct Scratch {
    /// The value that was read last.
    text: FieldValue,
    /// The name of a JSON member, or of a read.
    member: Vec<u8>,
    /// A UTF-16 record as one byte for each code unit.
    narrowed: Vec<u8>,
    /// A record, or one cell of it, as UTF-8.
    converted: Vec<u8>,
}

/// Reads the columns of one file's records.
pub(crate) struct FieldReader<'a> {
    columns: &'a Columns,
    dialect: Dialect,
    custom: Custom,
    /// The encoding to convert from, unless the file is taken to be UTF-8.
    encoding: Option<&'static Encoding>,
    /// Whether a cell can be found before the row is converted, which spares converting the rest.
    can_split_first: bool,
    /// The records are reads, and their one column is their name.
    has_read_names: bool,
    io: &'a Io,
}

impl<'a> FieldReader<'a> {
    pub(crate) fn new(
        io: &'a Io,
        columns: &'a Columns,
        dialect: Dialect,
        code_page: Option<&'static Encoding>,
    ) -> Self {
        let encoding =
            dialect.encoding.utf16().or(code_page).filter(|_| dialect.format != Format::Bam);
        // In the East Asian code pages, the later bytes of a character may be digits or bytes from
        // `@` up. A delimiter or quote among those could be mistaken for part of a character.
        let is_never_a_later_byte = |byte: u8| byte < b'@' && !byte.is_ascii_digit();
        let is_markup_unambiguous = |page: &'static Encoding| {
            page.is_single_byte()
                || page.is_ascii_compatible()
                    && is_never_a_later_byte(dialect.delimiter)
                    && dialect.quote.is_none_or(is_never_a_later_byte)
        };
        let can_split_first = dialect.format.is_table()
            && dialect.escape.is_none()
            && (dialect.encoding.utf16().is_some() || code_page.is_some_and(is_markup_unambiguous));
        Self {
            columns,
            dialect,
            custom: Custom::of(&dialect),
            encoding,
            can_split_first,
            has_read_names: holds_reads(dialect.format),
            io,
        }
    }

    // A call would pass the record and its values through memory, and loading them again stalls.
    #[inline(always)]
    pub(crate) fn read(&self, record: Record<'_>, scratch: &mut Scratch) -> Result<Values> {
        let Columns { weight, skips_missing, measure, group, key, .. } = self.columns;
        let mut values = Values::default();
        if let Some(column) = weight {
            (values.weight, values.notation) =
                self.number(("weight", column), Some(*skips_missing), record, scratch)?;
        }
        if let Some(column) = measure {
            let (number, notation) = self.number(("measure", column), None, record, scratch)?;
            (values.measure, values.measure_notation) = (Amount::nearest(number), notation);
        }
        values.group = label_of(group, |column| Ok(self.text(column, record, scratch)?.digest()))?;
        values.key = label_of(key, |column| match self.text(column, record, scratch)? {
            text if text.is_utf8() => Ok(text.digest()),
            _ => Err(Error::data(format!(
                "the key in {column} is not UTF-8; name the code page with --encoding"
            ))),
        })?;
        Ok(values)
    }

    #[inline]
    fn text<'s>(
        &self,
        column: &Column,
        record: Record<'_>,
        scratch: &'s mut Scratch,
    ) -> Result<&'s FieldValue> {
        let is_present = self.read_text(column, record, scratch)?;
        is_present
            .then_some(&scratch.text)
            .ok_or_else(|| Error::data(format!("{column} is missing")))
    }

    /// Reads the `role` of a record, such as its weight. `skips_missing` is `None` if that is no option.
    #[inline(always)]
    fn number(
        &self,
        (role, column): (&str, &Column),
        skips_missing: Option<bool>,
        record: Record<'_>,
        scratch: &mut Scratch,
    ) -> Result<(f64, Notation)> {
        let text = self.read_text(column, record, scratch)?.then_some(&scratch.text);
        match text.and_then(|text| weight::parse(text.whole()?, self.custom)) {
            Some(read) => Ok(read),
            None => {
                Self::excuse((role, column), skips_missing, text).map(|()| (0.0, Notation::Missing))
            }
        }
    }

    /// Fails unless a value that is no number may be passed over. `text` is `None` if the record
    /// does not have the column at all.
    #[cold]
    fn excuse(
        (role, column): (&str, &Column),
        skips_missing: Option<bool>,
        text: Option<&FieldValue>,
    ) -> Result<()> {
        // JSON leaves out what is not known, but a row that is too short is broken.
        let is_missing = text
            .map_or(column.index.is_none(), |text| text.whole().is_some_and(weight::is_missing));
        if is_missing && skips_missing == Some(true) {
            return Ok(());
        }
        let found = text.map(FieldValue::excerpt);
        let way_out = match is_missing {
            true => skips_missing.map(|_| "--skip-missing passes over such records".into()),
            false => found.as_deref().and_then(weight::explain),
        };
        let cause = found.map_or(format!("{column} is missing"), |found| {
            format!("the {role} in {column} must be a number, 0 or more, not {found:?}")
        });
        Err(Error::data(way_out.into_iter().fold(cause, |cause, way_out| cause + "; " + &way_out)))
    }

    /// Leaves the column's unquoted text in `scratch`, as UTF-8 if the encoding is known. False if
    /// the record does not have the column.
    #[inline(always)]
    fn read_text(
        &self,
        column: &Column,
        record: Record<'_>,
        scratch: &mut Scratch,
    ) -> Result<bool> {
        scratch.text.clear();
        let Scratch { text, member, .. } = scratch;
        match (self.encoding, record) {
            (None, _) => self.find(column.index, &column.name, record, text, member),
            (Some(encoding), Record::Bytes(bytes)) if bytes.len() <= LONGEST_IN_SCRATCH => {
                self.convert_and_find(encoding, column, bytes, scratch)
            }
            (Some(encoding), _) => {
                let converted = self.convert_long(encoding, record)?;
                self.find(column.index, &column.name, Record::of(&converted), text, member)
            }
        }
    }

    /// Puts the cell at `index`, or else the JSON field `name`, in `text`. False if there is none.
    #[inline]
    fn find(
        &self,
        index: Option<usize>,
        name: &str,
        record: Record<'_>,
        text: &mut FieldValue,
        member: &mut Vec<u8>,
    ) -> Result<bool> {
        match (index, record) {
            _ if self.has_read_names => sequences::read_name(self.dialect.format, record, member)
                .map(|name| text.push(name))
                .map(|()| true),
            (Some(index), Record::Bytes(row)) => {
                table::cell_of_slice(&self.dialect, row, index, text)
            }
            (None, Record::Bytes(line)) => json::field(line, name, text, member),
            (index, Record::Spooled { spool, start, len }) => {
                let reader = spool.reader(start..start + len);
                match index {
                    Some(index) => table::cell(&self.dialect, reader, index, text),
                    None => json::field(reader, name, text, member),
                }
            }
        }
    }

    /// As [`find`](Self::find) for a short record in another encoding. It converts as little as it
    /// can: just the one value, and nothing that is all ASCII.
    fn convert_and_find(
        &self,
        encoding: &'static Encoding,
        column: &Column,
        record: &[u8],
        scratch: &mut Scratch,
    ) -> Result<bool> {
        let Scratch { text, member, narrowed, converted } = scratch;
        let width = self.dialect.encoding.width();
        let units = if width == 1 {
            record
        } else {
            narrow_utf16_into(record, self.dialect.encoding, narrowed);
            &narrowed[..]
        };
        let whole = 0..units.len();
        match column.index {
            Some(index) if self.can_split_first => {
                let Some(cell) = table::cell_range(&self.dialect, units, index) else {
                    return Ok(false);
                };
                let cell = as_utf8(encoding, record, units, cell, converted);
                table::cell_of_slice(&self.dialect, cell, 0, text)
            }
            // In a string, only a backslash could be confused with a later byte of a character.
            None if column.name.is_ascii()
                && (width == 2
                    || encoding.is_single_byte()
                    || encoding.is_ascii_compatible() && !units.contains(&b'\\')) =>
            {
                let Some(value) = json::value_range(units, &column.name, member)? else {
                    return Ok(false);
                };
                json::value(as_utf8(encoding, record, units, value, converted), text).map(|()| true)
            }
            index => {
                let record = Record::Bytes(as_utf8(encoding, record, units, whole, converted));
                self.find(index, &column.name, record, text, member)
            }
        }
    }

    fn convert_long(&self, encoding: &'static Encoding, record: Record<'_>) -> Result<Spool> {
        let mut converted = small_spool(self.io);
        let mut decoder = encoding.new_decoder_without_bom_handling();
        record.pieces(|mut piece| {
            let mut buffer = [0; 4096];
            while !piece.is_empty() {
                let (_, read, written, _) = decoder.decode_to_utf8(piece, &mut buffer, false);
                converted.write_all(&buffer[..written])?;
                piece = &piece[read..];
            }
            Ok(true)
        })?;
        Ok(converted)
    }
}

/// The `wanted` code units of `record` as UTF-8. `units` is the record with one byte for each unit.
fn as_utf8<'a>(
    encoding: &'static Encoding,
    record: &[u8],
    units: &'a [u8],
    wanted: Range<usize>,
    buffer: &'a mut Vec<u8>,
) -> &'a [u8] {
    let width = if record.len() == units.len() { 1 } else { 2 };
    let bytes = &record[wanted.start * width..wanted.end * width];
    if units[wanted.clone()].is_ascii() && (width == 2 || encoding.is_ascii_compatible()) {
        return &units[wanted];
    }
    // No byte of any encoding turns into more than three of UTF-8.
    buffer.resize(buffer.len().max(3 * bytes.len() + 16), 0);
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let (_, _, written, _) = decoder.decode_to_utf8(bytes, buffer, false);
    &buffer[..written]
}
