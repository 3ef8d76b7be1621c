//! Writes records of text in another format. `docs/conversion.md` describes that for users.
//!
//! The columns and their types depend on all the drawn records, so those are first `staged`: they wait
//! as JSON in a spool for each output. Once the draw is over, one pass across the spools infers the
//! types, and another encodes the rows. Both work on all threads.

mod json_array;
mod staged;
mod text;

use std::sync::Arc;

use drawlot_core::infer::{InferredTable, Json, RowEncoder, Width};
use drawlot_core::records::{Record, RecordBuffer};
use drawlot_core::runtime::Run;
use drawlot_core::source::{RecordWriter, WriteOptions, list_names};
use drawlot_core::value::Formulas;
use drawlot_positions::Rank;

use self::json_array::JsonArray;
pub(crate) use self::staged::Staged;
use crate::formats::parquet_writer_of_json;
use crate::output::RecordOutput;
use crate::population::Population;
use crate::{Format, Message, Output, Result};

/// The writer for a population's records. If they are to be converted, the `output` is made to stage
/// them, and the writer only stands for the one that it will get.
pub(crate) fn writer(
    run: &Run,
    population: &Population,
    output: &mut Output<'_>,
    options: WriteOptions,
) -> Result<Box<dyn RecordWriter>> {
    let schema = &population.schema;
    if let Some(target) = target(population, options)
        && let Some(rows) = schema.json_rows().map_err(|error| population.placed(error))?
    {
        let staged = Staged::new(run, population, rows, target, options);
        let table = Arc::new(staged.empty_table());
        let (writer, _) = encoding(run, &staged, table, &Formulas::new(false))?;
        output.staged = Some(staged.into());
        return Ok(writer);
    } else if schema.format() == Format::Parquet && options.given == Some(Format::Json) {
        let lines = schema.writer(run, WriteOptions { given: Some(Format::Jsonl), ..options })?;
        return Ok(JsonArray::of(lines, options));
    }
    schema.writer(run, options)
}

/// The format that an output is to have, unless the records are in that already.
fn target(population: &Population, options: WriteOptions) -> Option<Format> {
    // Both arrays and lines go by the name `.json`, so that asks for no change.
    let target = options.given.or(options.named.filter(|&named| named != Format::Json))?;
    let (own, delimiter) = (population.schema.format(), population.schema.layout().delimiter);
    let is_copied = match target {
        Format::Csv | Format::Tsv => {
            options.given.is_none() && delimiter == Some(text::delimiter(target, options))
        }
        // The elements of an array need no types to be put on lines.
        Format::Jsonl => own == Format::Json,
        Format::Json | Format::Parquet => false,
        _ => true,
    };
    let wants_bars = target == Format::Csv && options.csv_delimiter != b',';
    ((target != own || wants_bars) && !is_copied).then_some(target)
}

fn encoding(
    run: &Run,
    staged: &Staged,
    table: Arc<InferredTable>,
    formulas: &Formulas,
) -> Result<(Box<dyn RecordWriter>, RowEncoder)> {
    let Staged { target, options, .. } = *staged;
    Ok(match target {
        Format::Parquet => parquet_writer_of_json(run, table, options)?,
        Format::Csv | Format::Tsv => {
            text::table(table, text::delimiter(target, options), staged.has_names(), formulas)
        }
        _ => {
            let (lines, encoder) = text::json_lines(staged.rows.is_untyped.then_some(table));
            (if target == Format::Json { JsonArray::of(lines, options) } else { lines }, encoder)
        }
    })
}

/// Writes the records that the `outputs` have staged. Those of one dataset get the same columns.
pub(crate) fn write_staged(run: &Run, outputs: &mut [RecordOutput<'_>]) -> Result<()> {
    let mut all: Vec<_> =
        outputs.iter_mut().filter_map(|output| Some((output.staged.take()?, output))).collect();
    for of_dataset in all.chunk_by_mut(|(one, _), (next, _)| one.is_of_same_dataset(next)) {
        let table =
            Arc::new(infer(run, &Vec::from_iter(of_dataset.iter().map(|(staged, _)| &**staged)))?);
        for (staged, output) in of_dataset {
            let formulas = &Formulas::new(staged.options.escapes_formulas);
            let (writer, encoder) = encoding(run, staged, table.clone(), formulas)?;
            output.set_writer(writer);
            output.begin()?;
            encode(run, staged, &table, encoder, output)?;
            formulas
                .warning()
                .into_iter()
                .for_each(|text| run.reporter.warn(Message::new("doubtful-output", text)));
            warn_of_json_columns(run, staged, &table);
        }
    }
    Ok(())
}

fn infer(run: &Run, outputs: &[&Staged]) -> Result<InferredTable> {
    let needs_types = outputs.iter().any(|own| own.rows.is_untyped || own.target != Format::Json);
    let empty = if needs_types { outputs[0].empty_table() } else { InferredTable::of_json() };
    let (mut all, stride) = (empty.clone(), outputs[0].stride);
    let of_chunk = Arc::new(move |records: &RecordBuffer| {
        let mut table = empty.clone();
        for (_, record) in records.records().iter() {
            Json::rows(record, stride)?.into_iter().try_for_each(|row| table.add(row))?;
        }
        Ok(table)
    });
    outputs.iter().try_for_each(|staged| {
        staged.map_chunks(run, |_| 0, of_chunk.clone(), |table| all.absorb(table))
    })?;
    Ok(all)
}

fn encode(
    run: &Run,
    staged: &Staged,
    table: &InferredTable,
    encoder: RowEncoder,
    output: &mut RecordOutput<'_>,
) -> Result<()> {
    let (stride, Width { leaves, listed, name_bytes }) = (staged.stride, table.width());
    let of_chunk = Arc::new(move |records: &RecordBuffer| {
        let mut encoded = RecordBuffer::default();
        for (_, record) in records.records().iter() {
            let rows = Json::rows(record, stride)?;
            encoded
                .push(Rank::MIN, |out| rows.into_iter().try_for_each(|row| encoder(row, out)))?;
        }
        Ok(encoded)
    });
    // Even a row that is all nulls takes some bytes for each column, and so does each item of a list.
    let made = |len| 8 * leaves + name_bytes + len * listed;
    staged.map_chunks(run, made, of_chunk, |encoded| {
        encoded.records().iter().try_for_each(|(_, record)| output.put(Record::Bytes(record)))
    })
}

fn warn_of_json_columns(run: &Run, staged: &Staged, table: &InferredTable) {
    let paths = table.json_columns();
    let text = match (&paths[..], staged.target) {
        (_, Format::Json | Format::Jsonl) | ([], _) => return,
        ([whole], _) if whole.is_empty() => {
            "the records are not all objects with distinct names, so each is written whole in the column \"value\"".into()
        }
        (_, Format::Parquet) => {
            format!("no one type holds all the values of {}, so those are written as JSON in text", list_names(paths.into_iter()))
        }
        _ => return,
    };
    run.reporter.warn(Message::new("kept-as-json", text).at(&staged.name));
}
