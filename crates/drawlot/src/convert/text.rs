//! Makes rows of JSON into lines of a table or of JSON Lines, once their columns are known.

use std::io::{self, Write};
use std::sync::Arc;

use drawlot_core::infer::{DataType, InferredTable, Json, RowEncoder, Scalar};
use drawlot_core::source::{RecordWriter, Verbatim, WriteOptions};
use drawlot_core::value::{Formulas, header_row, write_present_cell};

use crate::Format;

pub(super) fn delimiter(table: Format, options: WriteOptions) -> u8 {
    if table == Format::Tsv { b'\t' } else { options.csv_delimiter }
}

/// A string becomes its text, and any other value stays as it is written.
pub(super) fn table(
    table: Arc<InferredTable>,
    delimiter: u8,
    has_header: bool,
    formulas: &Formulas,
) -> (Box<dyn RecordWriter>, RowEncoder) {
    let names = table.columns().map(|(name, _)| name).filter(|_| has_header);
    let (header, formulas) = (header_row(names, delimiter, formulas), formulas.clone());
    let encode = move |row: Json<'_>, line: &mut Vec<u8>| {
        let (values, mut cell) = (table.values(row)?, Vec::new());
        for (value, (_, kind)) in values.iter().zip(table.columns()) {
            if let Some(value) = value {
                let text = value.text();
                cell.clear();
                cell.extend(text.as_deref().unwrap_or(value.0).as_bytes());
                if text.is_some() && matches!(kind, DataType::Text | DataType::Json) {
                    formulas.guard(&mut cell);
                }
                write_present_cell(line, &cell, delimiter);
            } else if values.len() == 1 {
                // An empty line is no row, so a lone null is written like an empty string.
                write_present_cell(line, &[], delimiter);
            }
            line.push(delimiter);
        }
        line.pop();
        line.push(b'\n');
        Ok(())
    };
    (Box::new(Verbatim::new(header)), Arc::new(encode))
}

/// The cells of a `table` get their types. Without one, each row stays as it is.
pub(super) fn json_lines(table: Option<Arc<InferredTable>>) -> (Box<dyn RecordWriter>, RowEncoder) {
    let encode = move |row: Json<'_>, line: &mut Vec<u8>| {
        let Some(table) = &table else { return Ok(writeln!(line, "{}", row.0)?) };
        for (at, (value, (name, kind))) in
            table.values(row)?.into_iter().zip(table.columns()).enumerate()
        {
            line.push(if at == 0 { b'{' } else { b',' });
            serde_json::to_writer(&mut *line, name).map_err(io::Error::from)?;
            line.push(b':');
            match value.map(|value| (value, kind.scalar(value))) {
                None | Some((_, Scalar::Null)) => line.extend(b"null"),
                Some((_, Scalar::Boolean(truth))) => write!(line, "{truth}")?,
                Some((_, Scalar::Integer(_, text) | Scalar::Float(_, text))) => {
                    line.extend(text.as_bytes())
                }
                Some((string, Scalar::Text(_))) => line.extend(string.0.as_bytes()),
            }
        }
        line.extend(b"}\n");
        Ok(())
    };
    (Box::new(Verbatim::default()), Arc::new(encode))
}
