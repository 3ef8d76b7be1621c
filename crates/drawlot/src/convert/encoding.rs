//! Chooses how the staged rows of an output are encoded, once their columns are known.

use std::io::Write;
use std::sync::{Arc, Mutex};

use drawlot_core::infer::{InferredTable, RowEncoder, RowSource};
use drawlot_core::records::Record;
use drawlot_core::runtime::{Run, lock};
use drawlot_core::source::{RecordWriter, WriteOptions};
use drawlot_core::value::Formulas;

use super::json_array::JsonArray;
use super::staged::{Staged, StagedRow};
use super::text;
use crate::formats::schema_of_json;
use crate::{Format, Result};

/// Appends a row in the form that the writer of its output takes.
pub(super) type Encoder = Arc<dyn Fn(StagedRow<'_>, &mut Vec<u8>) -> Result<()> + Send + Sync>;

fn of_rows(encode: RowEncoder) -> Encoder {
    Arc::new(move |own, out| encode(own.row, out))
}

pub(super) fn encoding(
    run: &Run,
    staged: &Staged,
    table: Arc<InferredTable>,
    formulas: &Formulas,
) -> Result<(Box<dyn RecordWriter>, Encoder)> {
    let (Staged { target, options, .. }, mixed) = (staged, staged.mixed());
    let typed_as = |format| {
        let (typed, json_files) =
            (mixed.and_then(|own| own.typed.as_deref()), mixed.map(|own| own.json_files()));
        let (schema, cells) =
            schema_of_json(run, table.clone(), typed, json_files.as_ref().unwrap_or(&staged.name))?;
        schema
            .writer(run, WriteOptions { given: Some(format), ..*options })
            .map(|writer| (writer, cells))
    };
    let (writer, encode) = match (*target, mixed) {
        (Format::Parquet | Format::Arrow, _) => {
            return typed_as(*target).map(|(writer, cells)| (writer, of_rows(cells)));
        }
        (_, Some(mixed)) if staged.keeps_dialect => {
            text::table_like(run, &*mixed.parts[0].schema, table.clone(), *options)?
        }
        (Format::Csv | Format::Tsv, _) => {
            let (writer, encode) = text::table(
                table.clone(),
                text::delimiter(*target, *options),
                staged.has_names(),
                formulas,
            );
            (writer, of_rows(encode))
        }
        _ => {
            let (lines, encode) = text::json_lines(staged.rows.is_untyped.then(|| table.clone()));
            (
                if *target == Format::Json { JsonArray::of(lines, *options) } else { lines },
                of_rows(encode),
            )
        }
    };
    if mixed.is_none() {
        return Ok((writer, encode));
    }
    // Making the cells of a row shows whether its values have the types that the other files give.
    let (lines, cells) = typed_as(Format::Jsonl)?;
    let (lines, is_json) = (Mutex::new(lines), !target.is_table());
    let checked = move |own: StagedRow<'_>, out: &mut Vec<u8>| {
        let mut row = Vec::new();
        if own.row.source != RowSource::Columnar {
            cells(own.row, &mut row)?;
        }
        match is_json && own.row.source == RowSource::Table {
            true => lock(&lines).put(Record::Bytes(&row), out as &mut dyn Write),
            false => encode(own, out),
        }
    };
    Ok((writer, Arc::new(checked)))
}
