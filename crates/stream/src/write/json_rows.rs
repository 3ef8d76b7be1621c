//! Writes the rows of a table, and values of JSON in any encoding, as JSON in UTF-8. Records take that
//! form on their way to another format.

use std::borrow::Cow;
use std::collections::HashSet;
use std::io::{self, Write};
use std::mem;
use std::sync::Arc;

use drawlot_core::infer::{JsonRows, not_text};
use drawlot_core::records::Record;
use drawlot_core::source::{RecordWriter, Verbatim};
use drawlot_core::{Format, Result};
use encoding_rs::{Encoding, UTF_8};
use serde_json::value::RawValue;

use super::JsonLinesWriter;
use crate::records::{Cells, Dialect};

/// `names` are those of a table's header, and `code_page` is what `--encoding` names.
pub(crate) fn json_rows(
    dialect: &Dialect,
    names: impl Iterator<Item = String>,
    code_page: Option<&'static Encoding>,
    nests: bool,
) -> Option<JsonRows> {
    // Beside files of other formats, the code page is that of the tables, and JSON is Unicode as usual.
    let code_page = code_page.filter(|_| !nests || dialect.format.is_table());
    let (encoding, is_untyped) =
        (dialect.encoding.utf16().or(code_page).unwrap_or(UTF_8), dialect.format.is_table());
    let names =
        names.map(|name| if dialect.skips_spaces { name.trim_start().into() } else { name });
    let names = distinct(dialect.has_row_names.then(String::new).into_iter().chain(names));
    let writer: Box<dyn RecordWriter> = match dialect.format {
        Format::Jsonl if encoding == UTF_8 => Box::new(Verbatim::default()),
        Format::Jsonl | Format::Json | Format::Csv | Format::Tsv => Box::new(JsonRowWriter {
            dialect: *dialect,
            encoding,
            names: names.clone().into(),
            nests,
        }),
        _ => return None,
    };
    Some(JsonRows { writer, names, is_untyped })
}

/// A name that has been used gets the number of its column after it.
fn distinct(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut used = HashSet::new();
    let own = |(number, mut name): (usize, String)| {
        while !used.insert(name.clone()) {
            name = format!("{name}_{number}");
        }
        name
    };
    (1..).zip(names).map(own).collect()
}

#[derive(Clone)]
struct JsonRowWriter {
    dialect: Dialect,
    encoding: &'static Encoding,
    names: Arc<[String]>,
    /// A cell that holds an object or an array becomes that.
    nests: bool,
}

impl JsonRowWriter {
    /// Writes an object for each row. A cell that is empty and has no quotes is null. An empty line is no
    /// row, so a table of one column has to write a null with quotes.
    fn put_rows(&self, text: &str, out: &mut Vec<u8>) -> io::Result<()> {
        let mut rest = text.as_bytes();
        while !rest.is_empty() {
            let (mut row, mut columns) = (Row::default(), 0..);
            let len = Cells::read_row(&self.dialect, rest, |_, value| {
                row.column = columns.next().unwrap_or_default();
                value.map_or(Ok(()), |own| {
                    let is_null = own.is_empty() && self.dialect.columns == 1;
                    let text = (!is_null).then(|| String::from_utf8_lossy(own));
                    self.put_member(&mut row, text.as_deref(), out)
                })
            })?;
            self.end_row(row, out)?;
            rest = &rest[len..];
        }
        Ok(())
    }

    /// Nulls are left out, except in columns that the header does not name, whose order only they show.
    fn put_member(&self, row: &mut Row, value: Option<&str>, out: &mut Vec<u8>) -> io::Result<()> {
        for column in row.written.max(self.names.len()).min(row.column)..=row.column {
            out.push(if mem::replace(&mut row.written, column + 1) == 0 { b'{' } else { b',' });
            serde_json::to_writer(&mut *out, &self.name(column))?;
            out.push(b':');
            match value.filter(|_| column == row.column) {
                Some(text) if self.nests && is_nested_json(text) => out.extend(text.as_bytes()),
                value => serde_json::to_writer(&mut *out, &value)?,
            }
        }
        Ok(())
    }

    fn end_row(&self, mut row: Row, out: &mut Vec<u8>) -> io::Result<()> {
        let is_blank = row.column == 0 && row.written == 0;
        if !is_blank && row.written <= row.column && self.names.is_empty() {
            self.put_member(&mut row, None, out)?;
        }
        out.write_all(if is_blank {
            b""
        } else if row.written == 0 {
            b"{}\n"
        } else {
            b"}\n"
        })
    }

    fn name(&self, column: usize) -> Cow<'_, str> {
        if let Some(name) = self.names.get(column) {
            return name.into();
        }
        let mut name = format!("column_{}", column + 1);
        while self.names.contains(&name) {
            name = format!("{name}_{}", column + 1);
        }
        name.into()
    }
}

/// Whether a cell is an object or an array on one line.
fn is_nested_json(text: &str) -> bool {
    text.starts_with(['{', '['])
        && text.ends_with(['}', ']'])
        && !text.contains(['\n', '\r'])
        && serde_json::from_str::<&RawValue>(text).is_ok()
}

/// How far a row has come: the column of the present cell, and how many have been written or passed over.
#[derive(Default)]
struct Row {
    column: usize,
    written: usize,
}

impl RecordWriter for JsonRowWriter {
    fn begin(&mut self, _: &mut dyn Write) -> Result<()> {
        Ok(())
    }

    fn put(&mut self, record: Record<'_>, out: &mut dyn Write) -> Result<()> {
        let bytes = record.whole()?;
        let text = self.encoding.decode_without_bom_handling_and_without_replacement(&bytes);
        let text = text.ok_or_else(|| not_text(&bytes))?;
        match self.dialect.format {
            Format::Jsonl => Ok(out.write_all(text.as_bytes())?),
            Format::Json => JsonLinesWriter::new(&[], crate::records::Encoding::Bytes)
                .put(Record::Bytes(text.as_bytes()), out),
            _ => {
                let mut rows = Vec::with_capacity(2 * text.len());
                self.put_rows(&text, &mut rows)?;
                Ok(out.write_all(&rows)?)
            }
        }
    }

    fn for_worker(&self) -> Option<Box<dyn RecordWriter>> {
        Some(Box::new(self.clone()))
    }
}
