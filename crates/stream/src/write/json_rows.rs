//! Writes the rows of a table, and values of JSON in any encoding, as JSON in UTF-8. Records take that
//! form on their way to another format.

use std::collections::HashSet;
use std::io::{self, Write};
use std::sync::Arc;

use drawlot_core::infer::{JsonRows, not_text};
use drawlot_core::records::Record;
use drawlot_core::source::{RecordWriter, Verbatim};
use drawlot_core::{Format, Result};
use encoding_rs::{Encoding, UTF_8};

use super::JsonLinesWriter;
use crate::records::{Cells, Dialect, Step};

/// `names` are those of a table's header, and `code_page` is what `--encoding` names.
pub(crate) fn json_rows(
    dialect: &Dialect,
    names: impl Iterator<Item = String>,
    code_page: Option<&'static Encoding>,
) -> Option<JsonRows> {
    let (encoding, is_untyped) =
        (dialect.encoding.utf16().or(code_page).unwrap_or(UTF_8), dialect.format.is_table());
    let names = distinct(dialect.has_row_names.then(String::new).into_iter().chain(names));
    let writer: Box<dyn RecordWriter> = match dialect.format {
        Format::Jsonl if encoding == UTF_8 => Box::new(Verbatim::default()),
        Format::Jsonl | Format::Json | Format::Csv | Format::Tsv => {
            Box::new(JsonRowWriter { dialect: *dialect, encoding, names: names.clone().into() })
        }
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
}

impl JsonRowWriter {
    /// Writes an object for each row. A cell that is empty and has no quotes is left out, and so is null.
    fn put_rows(&self, text: &str, out: &mut Vec<u8>) -> io::Result<()> {
        let (mut cells, mut cell, mut is_quoted) = (Cells::new(&self.dialect), Vec::new(), false);
        let (mut column, mut members) = (0, 0);
        for byte in text.bytes().chain([b'\n']) {
            if cells.opens_with(byte) {
                cell.clear();
                is_quoted = true;
            }
            let is_last = match cells.step(byte) {
                Step::Text | Step::Odd => {
                    cell.push(byte);
                    continue;
                }
                Step::Markup => continue,
                step => step == Step::RowEnd,
            };
            if std::mem::take(&mut is_quoted) || !cell.is_empty() {
                out.push(if members == 0 { b'{' } else { b',' });
                match self.names.get(column) {
                    Some(name) => serde_json::to_writer(&mut *out, name)?,
                    None => write!(out, "\"column_{}\"", column + 1)?,
                }
                out.push(b':');
                serde_json::to_writer(&mut *out, &String::from_utf8_lossy(&cell))?;
                cell.clear();
                members += 1;
            } else if self.dialect.names_at.is_none() && (column > 0 || !is_last) {
                // Without a header, only the rows can show the order of the columns.
                write!(
                    out,
                    "{}\"column_{}\":null",
                    if members == 0 { '{' } else { ',' },
                    column + 1
                )?;
                members += 1;
            }
            column += 1;
            if is_last {
                out.extend(match (members, column) {
                    (1.., _) => &b"}\n"[..],
                    (_, 2..) => b"{}\n",
                    _ => b"",
                });
                (column, members) = (0, 0);
            }
        }
        Ok(())
    }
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
