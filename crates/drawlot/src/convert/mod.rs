//! Writes records in another format. `docs/conversion.md` describes that for users.
//!
//! The columns and types of text depend on all the drawn records, so those are first `staged`: they wait
//! as JSON in a spool for each output. Once the draw is over, one pass across the spools infers the
//! types, and another encodes the rows. Both work on all threads.

mod encoding;
mod json_array;
mod staged;
mod text;

use std::sync::Arc;

use drawlot_core::infer::{InferredTable, RowSource, Width};
use drawlot_core::records::RecordBuffer;
use drawlot_core::runtime::Run;
use drawlot_core::source::{RecordWriter, Schema, WriteOptions, list_names};
use drawlot_core::value::Formulas;
use drawlot_positions::Rank;

use self::encoding::{Encoder, encoding};
use self::json_array::JsonArray;
use self::staged::Chunk;
pub(crate) use self::staged::Staged;
use crate::design::Design;
use crate::output::RecordOutput;
use crate::population::{MixedSchema, Population};
use crate::{Error, Format, Message, Output, Result};

/// Makes a population's records those that the `design` writes to these `outputs`.
pub(crate) fn prepare(
    run: &Run,
    population: &mut Population,
    design: &Design,
    outputs: &[Output<'_>],
) -> Result<()> {
    let opened = &population.opened_table;
    let converts =
        outputs.iter().any(|own| target(&**opened, own.write_options(false, 1)).is_some());
    let table = if converts { opened.for_conversion()? } else { None }.unwrap_or(opened.clone());
    if !Arc::ptr_eq(&table, &population.table) {
        (population.table, population.projector) = (table, None);
    }
    population.choose_columns(run, design)
}

/// The writer for a population's records. If they are to be converted, the `output` is made to stage
/// them, and the writer only stands for the one that it will get.
pub(crate) fn writer(
    run: &Run,
    population: &Population,
    output: &mut Output<'_>,
    options: WriteOptions,
) -> Result<Box<dyn RecordWriter>> {
    let (schema, own) = (&population.schema, population.schema.format());
    let mut target = target(&**schema, options).filter(|_| !own.is_columnar());
    let keeps_dialect = own.is_table() && target.is_none();
    if MixedSchema::of(&**schema).is_some() {
        if let Some(other) = options.given.filter(|given| given.family().is_none()) {
            return Err(Error::usage(format!(
                "a table cannot be written as {other}; --to takes csv, tsv, jsonl, json, parquet or arrow"
            )));
        }
        target = options
            .asked()
            .filter(|asked| asked.family().is_some())
            .or(Some(if own.is_columnar() { Format::Jsonl } else { own }));
    }
    if let Some(target) = target
        && let Some(rows) =
            schema.json_rows(run, false).map_err(|error| population.placed(error))?
    {
        let staged = Staged::new(run, population, rows, (target, keeps_dialect), options);
        let table = Arc::new(InferredTable::new(&staged.rows.names, false));
        let (writer, _) = encoding(run, &staged, table, &Formulas::new(false))?;
        output.staged = Some(staged.into());
        return Ok(writer);
    } else if own.is_columnar() && options.given == Some(Format::Json) {
        let lines = schema.writer(run, WriteOptions { given: Some(Format::Jsonl), ..options })?;
        return Ok(JsonArray::of(lines, options));
    }
    schema.writer(run, options)
}

/// The format that an output is to have, unless the records are in that already.
fn target(schema: &dyn Schema, options: WriteOptions) -> Option<Format> {
    let target = options.asked()?;
    let (own, delimiter) = (schema.format(), schema.layout().delimiter);
    let is_copied = match target {
        Format::Csv | Format::Tsv => {
            options.given.is_none() && delimiter == Some(text::delimiter(target, options))
        }
        // The elements of an array need no types to be put on lines.
        Format::Jsonl => own == Format::Json,
        _ => target.family().is_none(),
    };
    let wants_bars = target == Format::Csv && options.csv_delimiter != b',';
    ((target != own || wants_bars) && !is_copied).then_some(target)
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
    let (first, mixed) = (outputs[0], outputs[0].mixed());
    let (names, lead) = mixed.map_or((&first.rows.names[..], true), MixedSchema::known_columns);
    let needs_types = mixed.is_some() || outputs.iter().any(|own| own.target != Format::Json);
    let of_json = if needs_types {
        InferredTable::new(if lead { names } else { &[] }, false)
    } else {
        InferredTable::of_json()
    };
    // The rows of JSON and those of tables are inferred apart.
    let empty = [of_json, InferredTable::new(names, true)];
    let mut all = empty.clone();
    let of_chunk = Arc::new(move |chunk: Chunk| {
        let mut tables = empty.clone();
        for record in chunk.records() {
            record.for_each_row(|own| match own.row.source {
                RowSource::Json => tables[0].add(own.row.json),
                RowSource::Table => tables[1].add(own.row.json),
                RowSource::Columnar => Ok(()),
            })?;
        }
        Ok(tables)
    });
    for staged in outputs {
        staged.map_chunks(
            run,
            |_| 0,
            of_chunk.clone(),
            |tables| all.iter_mut().zip(tables).try_for_each(|(all, own)| all.absorb(own)),
        )?;
    }
    let [of_json, of_cells] = all;
    match mixed {
        None => Ok(if first.rows.is_untyped { of_cells } else { of_json }),
        Some(mixed) => of_json.with_cells(of_cells).ok_or_else(|| {
            Error::data(
                "some records are not objects with distinct names, so they cannot join a table",
            )
            .at(mixed.json_files())
        }),
    }
}

fn encode(
    run: &Run,
    staged: &Staged,
    table: &InferredTable,
    encoder: Encoder,
    output: &mut RecordOutput<'_>,
) -> Result<()> {
    let Width { leaves, listed, name_bytes } = table.width();
    let of_chunk = Arc::new(move |chunk: Chunk| {
        let mut encoded = RecordBuffer::default();
        encoded.clear_for(chunk.len() / 64, chunk.len());
        for record in chunk.records() {
            encoded.push(Rank::MIN, |out| record.for_each_row(|row| encoder(row, out)))?;
        }
        Ok(encoded)
    });
    // Even a row that is all nulls takes some bytes for each column, and so does each item of a list.
    let made = |len| 8 * leaves + name_bytes + len * listed;
    staged.map_chunks(run, made, of_chunk, |encoded| output.put_all(encoded.records()))
}

fn warn_of_json_columns(run: &Run, staged: &Staged, table: &InferredTable) {
    let mut paths = table.json_columns();
    let typed = staged
        .mixed()
        .and_then(|own| own.typed.as_ref())
        .map_or(Vec::new(), |own| own.column_names());
    paths.retain(|path| !typed.iter().any(|own| path.split('.').next() == Some(own)));
    let text = match (&paths[..], staged.target) {
        (_, Format::Json | Format::Jsonl) | ([], _) => return,
        ([whole], _) if whole.is_empty() => {
            "the records are not all objects with distinct names, so each is written whole in the column \"value\"".into()
        }
        (_, Format::Parquet | Format::Arrow) => {
            format!("no one type holds all the values of {}, so those are written as JSON in text", list_names(paths.into_iter()))
        }
        _ => return,
    };
    run.reporter.warn(Message::new("kept-as-json", text).at(&staged.name));
}
