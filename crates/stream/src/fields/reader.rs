//! Reads the wanted fields of records, in whatever encoding the file has.

use std::io::Write;
use std::ops::Range;

use drawlot_blocks::{Io, Spool};
use drawlot_core::records::Record;
use drawlot_core::runtime::{Run, small_spool};
use drawlot_core::source::{Column, Records, Usage};
use drawlot_core::value::{DecimalStyle, TextBuilder, TextStyle, Value};
use drawlot_core::{Error, Format, Result};
use encoding_rs::Encoding;

use super::cell_finder::find_cells;
use super::named::{Named, columns_of, has_tags, tag_of};
use super::{genomic, json, table};
use crate::records::{Dialect, Simd, narrow_utf16_into};

/// A longer record is converted to UTF-8 in a spool, so that [`Scratch`] stays small.
const LONGEST_IN_SCRATCH: usize = 32 << 10;

/// Buffers that one thread reuses from record to record.
#[derive(Default)]
pub(crate) struct Scratch {
    text: TextBuilder,
    /// The name of a JSON member.
    member: Vec<u8>,
    /// A UTF-16 record as one byte for each code unit.
    narrowed: Vec<u8>,
    /// A record, or one cell of it, as UTF-8.
    converted: Vec<u8>,
}

/// Reads the columns of one file's records.
pub(crate) struct FieldReader<'a> {
    columns: &'a [Column],
    dialect: Dialect,
    simd: Simd,
    /// The encoding to convert from, unless the file is taken to be UTF-8.
    encoding: Option<&'static Encoding>,
    /// Whether a cell can be found before the row is converted, which spares converting the rest.
    can_split_first: bool,
    /// The columns of a format that has fixed ones, and the names of the references of BAM.
    fixed: Vec<(&'static str, Named)>,
    references: Vec<Vec<u8>>,
    /// The most bytes of one record that are held for an operand.
    longest: usize,
    io: &'a Io,
}

impl<'a> FieldReader<'a> {
    pub(crate) fn new(
        run: &'a Run,
        columns: &'a [Column],
        dialect: Dialect,
        references: Vec<Vec<u8>>,
    ) -> Result<Self> {
        let code_page = run.settings.code_page()?;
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
        Ok(Self {
            columns,
            dialect,
            simd: Simd::best(),
            encoding,
            can_split_first,
            fixed: columns_of(dialect.format),
            references,
            longest: run.budget.operand(),
            io: &run.io,
        })
    }

    pub(crate) fn text_style(&self) -> TextStyle {
        let decimals = match self.dialect.format.is_table() {
            true => DecimalStyle::of_table(self.dialect.delimiter),
            false => DecimalStyle::Point,
        };
        TextStyle { decimals, is_encoding_assumed: self.encoding.is_none() }
    }

    /// For each column, its value in each of the `records`.
    #[inline]
    pub(crate) fn read<'r>(
        &self,
        records: Records<'r>,
        scratch: &mut Scratch,
    ) -> Result<Vec<Vec<Value<'r>>>> {
        if self.columns.is_empty() {
            return Ok(Vec::new());
        }
        let read = |column: &Column| {
            scratch.text.longest = if column.usage == Usage::Design { 0 } else { self.longest };
            let mut values = self.read_column(column, records, scratch)?;
            // JSON has a null of its own.
            if matches!(column.usage, Usage::Operand { .. }) && column.index.is_some() {
                let is_empty =
                    |value: &&mut Value<'_>| matches!(value, Value::Text(text) if text.is_empty());
                values.iter_mut().filter(is_empty).for_each(|value| *value = Value::Null);
            }
            Ok(values)
        };
        self.columns.iter().map(read).collect()
    }

    fn read_column<'r>(
        &self,
        column: &Column,
        records: Records<'r>,
        scratch: &mut Scratch,
    ) -> Result<Vec<Value<'r>>> {
        let mut read = |record| self.read_value(column, record, scratch);
        let Records::Ranges(bytes, rows) = records else {
            return Ok(vec![Value::or_unreadable(read(records.get(0)))?]);
        };
        let Dialect { format, escape, skips_spaces, .. } = self.dialect;
        if let Some(index) = column.index
            && format.is_table()
            && escape.is_none()
            && !skips_spaces
            && self.encoding.is_none()
        {
            // These rows are in memory and need no conversion, so any failure is a row's own fault.
            let general = |row| read(Record::Bytes(row)).unwrap_or_else(Value::Unreadable);
            return Ok(find_cells(self.simd, &self.dialect, (bytes, rows), index, general));
        }
        let mut values = Vec::with_capacity(rows.len());
        for row in rows {
            values.push(Value::or_unreadable(read(Record::Bytes(&bytes[row.clone()])))?);
        }
        Ok(values)
    }

    /// The column's unquoted text, as UTF-8 if the encoding is known.
    #[inline]
    fn read_value<'r>(
        &self,
        column: &Column,
        record: Record<'r>,
        scratch: &mut Scratch,
    ) -> Result<Value<'r>> {
        let Scratch { text, member, .. } = scratch;
        let value = match (self.encoding, record) {
            (None, _) => self.find(column, record, text, member)?,
            (Some(encoding), Record::Bytes(bytes)) if bytes.len() <= LONGEST_IN_SCRATCH => {
                self.convert_and_find(encoding, column, bytes, scratch)?.map(Value::into_owned)
            }
            (Some(encoding), _) => {
                let converted = self.convert_long(encoding, record)?;
                self.find(column, Record::of(&converted), text, member)?.map(Value::into_owned)
            }
        };
        // JSON leaves out what is not known, but a row that is too short is broken.
        value.ok_or_else(|| Error::data(format!("{column} is missing")))
    }

    /// `None` if the record is a row with too few cells. `text` and `member` are scratch.
    #[inline]
    fn find<'r>(
        &self,
        Column { name, index, usage }: &Column,
        record: Record<'r>,
        text: &mut TextBuilder,
        member: &mut Vec<u8>,
    ) -> Result<Option<Value<'r>>> {
        let format = self.dialect.format;
        match (*index, record) {
            (Some(index), _) if !self.fixed.is_empty() => {
                genomic::column(format, self.fixed[index].1, record, &self.references, self.longest)
            }
            (None, _) if has_tags(format) && *usage != Usage::Record => {
                tag_of(name).map(|tag| genomic::tag(format, tag, record, self.longest)).transpose()
            }
            (None, _) if *usage != Usage::Design => match record {
                Record::Bytes(whole) => self.operand_of(usage, whole, text, member),
                _ if record.len() > self.longest as u64 => Err(genomic::too_long()),
                _ => self.operand_of(usage, &record.whole()?, text, member).map(Value::into_owned),
            }
            .map(Some),
            (Some(index), Record::Bytes(row)) => {
                table::cell_of_slice(&self.dialect, row, index, text)
            }
            (None, Record::Bytes(line)) => json::field_of_slice(line, name, text, member).map(Some),
            (index, Record::Spooled { spool, start, len }) => {
                let reader = spool.reader(start..start + len);
                match index {
                    Some(index) => table::cell(&self.dialect, reader, index, text),
                    None => json::field(reader, name, text, member).map(Some),
                }
            }
        }
    }

    /// A field of JSON for an expression, or else the text of the whole `record`.
    fn operand_of<'r>(
        &self,
        usage: &Usage,
        record: &'r [u8],
        text: &mut TextBuilder,
        member: &mut Vec<u8>,
    ) -> Result<Value<'r>> {
        if let Usage::Operand { path, .. } = usage {
            return json::operand(record, path, text, member);
        }
        let line = match (self.dialect.format, record) {
            (Format::Json, _) => record.trim_ascii(),
            (Format::Fixed, _) => record,
            (_, [line @ .., 0]) if self.dialect.newline.last() == 0 => line,
            (_, [line @ .., b'\r', b'\n'] | [line @ .., b'\r' | b'\n']) => line,
            _ => record,
        };
        Ok(Value::Text(line.into()))
    }

    /// As [`find`](Self::find) for a short record in another encoding. It converts as little as it
    /// can: just the one value, and nothing that is all ASCII.
    fn convert_and_find<'s>(
        &self,
        encoding: &'static Encoding,
        column: &Column,
        record: &'s [u8],
        scratch: &'s mut Scratch,
    ) -> Result<Option<Value<'s>>> {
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
                    return Ok(None);
                };
                let cell = as_utf8(encoding, record, units, cell, converted);
                table::cell_of_slice(&self.dialect, cell, 0, text)
            }
            // In a string, only a backslash could be confused with a later byte of a character.
            None if column.name.is_ascii()
                && column.usage == Usage::Design
                && self.fixed.is_empty()
                && (width == 2
                    || encoding.is_single_byte()
                    || encoding.is_ascii_compatible() && !units.contains(&b'\\')) =>
            {
                let Some(value) = json::value_range(units, &column.name, member)? else {
                    return Ok(Some(Value::Absent));
                };
                json::value(as_utf8(encoding, record, units, value, converted), text).map(Some)
            }
            _ => {
                let record = Record::Bytes(as_utf8(encoding, record, units, whole, converted));
                self.find(column, record, text, member)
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

/// For each of the `columns`, its value in each of some `records` of JSON Lines in UTF-8.
pub fn read_json_fields<'r>(
    run: &Run,
    columns: &[Column],
    records: Records<'r>,
) -> Result<Vec<Vec<Value<'r>>>> {
    let reader = FieldReader::new(run, columns, Dialect::plain(Format::Jsonl), Vec::new())?;
    FieldReader { encoding: None, ..reader }.read(records, &mut Scratch::default())
}
