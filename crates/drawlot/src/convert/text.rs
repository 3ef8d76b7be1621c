//! Makes rows of JSON into lines of a table or of JSON Lines, once their columns are known.

use std::io::{self, Write};
use std::sync::Arc;

use drawlot_core::infer::{DataType, InferredTable, Row, RowEncoder, Scalar};
use drawlot_core::runtime::Run;
use drawlot_core::source::{
    Chosen, ComputedType, Projection, RecordWriter, Schema, Verbatim, WriteOptions,
};
use drawlot_core::value::{Formulas, Value, header_row, write_present_cell};

use super::encoding::Encoder;
use super::staged::StagedRow;
use crate::{Format, Result};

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
    let is_text =
        |kind: &DataType| matches!(kind, DataType::Text | DataType::Json | DataType::Null);
    let are_texts = Vec::from_iter(table.columns().map(|(_, kind)| is_text(kind)));
    let encode = move |row: Row<'_>, line: &mut Vec<u8>| {
        let mut cell = Vec::new();
        table.for_each_value(row.json, |at, value| {
            if let Some(value) = value {
                let text = value.text();
                cell.clear();
                cell.extend(text.as_deref().unwrap_or(value.0).as_bytes());
                if text.is_some() && are_texts[at] {
                    formulas.guard(&mut cell);
                }
                write_present_cell(line, &cell, delimiter);
            } else if are_texts.len() == 1 {
                // An empty line is no row, so a lone null is written like an empty string.
                write_present_cell(line, &[], delimiter);
            }
            line.push(delimiter);
            Ok(())
        })?;
        line.pop();
        line.push(b'\n');
        Ok(())
    };
    (Box::new(Verbatim::new(header)), Arc::new(encode))
}

/// A table in the dialect of the `lead`. A row of that is copied, unless there are other columns now.
pub(super) fn table_like(
    run: &Run,
    lead: &dyn Schema,
    table: Arc<InferredTable>,
    options: WriteOptions,
) -> Result<(Box<dyn RecordWriter>, Encoder)> {
    let column = |(name, _): (&str, _)| Chosen {
        computed: Some(ComputedType::Text),
        ..Chosen::stored(name)
    };
    let chosen = Vec::from_iter(table.columns().map(column));
    let is_same = lead
        .json_rows(run, false)?
        .is_some_and(|own| own.names.iter().eq(chosen.iter().map(|own| &own.name)));
    let Projection { schema, rewriter, .. } = lead.project(&chosen)?;
    let encode = move |own: StagedRow<'_>, line: &mut Vec<u8>| {
        if is_same && !own.original.is_empty() {
            line.extend_from_slice(own.original);
            return Ok(());
        }
        let mut values = Vec::new();
        table.for_each_value(own.row.json, |_, value| {
            let text =
                value.map(|own| own.text().unwrap_or(own.0.into()).into_owned().into_bytes());
            values.push(text.map_or(Value::Null, |text| Value::Text(text.into())));
            Ok(())
        })?;
        rewriter.iter().try_for_each(|rewrite| rewrite(&[], &values, line))
    };
    Ok((if is_same { lead } else { &*schema }.writer(run, options)?, Arc::new(encode)))
}

/// The cells of a `table` get their types. Without one, each row stays as it is.
pub(super) fn json_lines(table: Option<Arc<InferredTable>>) -> (Box<dyn RecordWriter>, RowEncoder) {
    let columns = Vec::from_iter(
        table
            .iter()
            .flat_map(|own| own.columns())
            .map(|(name, kind)| (name.to_owned(), kind.clone())),
    );
    let encode = move |row: Row<'_>, line: &mut Vec<u8>| {
        let Some(table) = &table else { return Ok(writeln!(line, "{}", row.json.0)?) };
        table.for_each_value(row.json, |at, value| {
            let (name, kind) = &columns[at];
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
            Ok(())
        })?;
        line.extend(b"}\n");
        Ok(())
    };
    (Box::new(Verbatim::default()), Arc::new(encode))
}
