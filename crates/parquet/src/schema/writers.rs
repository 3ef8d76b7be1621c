//! The writers of a typed table's rows.

use std::sync::Arc;

use drawlot_core::runtime::Run;
use drawlot_core::source::{RecordWriter, Rewriter, WriteOptions};
use drawlot_core::value::Value;
use drawlot_core::{Error, Format, Message, Result};

use super::TypedSchema;
use crate::arrow::{ArrowWriter, fields_for, map_leaves, with_wide_indices};
use crate::key_values::{ARROW, arrow_schema, categoricals, rewrite};
use crate::metadata::{KeyValue, SNAPPY};
use crate::render::{TextWriter, put_parsed};
use crate::table::{Cell, Column, View};
use crate::write::{ColumnStyle, ParquetWriter};

impl TypedSchema {
    pub(super) fn choose_writer(
        &self,
        run: &Run,
        options: WriteOptions,
    ) -> Result<Box<dyn RecordWriter>> {
        if let Some(index) = self.range_index.as_ref().filter(|_| self.chosen.is_empty()) {
            let text = format!(
                "pandas has stored the index {index:?} as a range, and not as a column, so a sample loses \
                 its values; to keep them, write the file with `to_parquet(index=True)`"
            );
            run.reporter.warn(Message::new("range-index", text).at(&self.name));
        }
        let delimiter = match options.asked().unwrap_or(Format::Jsonl) {
            Format::Parquet => return Ok(Box::new(self.parquet_writer(run, options)?)),
            Format::Arrow => return Ok(Box::new(self.arrow_writer(run, options)?)),
            Format::Jsonl => None,
            Format::Csv => Some(options.csv_delimiter),
            Format::Tsv => Some(b'\t'),
            other => {
                return Err(Error::usage(format!(
                    "rows of {} cannot be written as {other}; --to takes csv, tsv, jsonl, json, parquet or arrow",
                    if self.is_arrow { "Arrow" } else { "Parquet" }
                )));
            }
        };
        let (table, name) = (self.view()?.written.clone(), self.name.clone());
        Ok(Box::new(TextWriter::new(run.budget, table, delimiter, name, options.escapes_formulas)))
    }

    /// The metadata of an output.
    pub(super) fn written_metadata(&self, view: &View) -> Vec<KeyValue> {
        rewrite(
            &self.description.key_values,
            view.projection.as_deref().map(|own| (&*view.written, own)),
        )
    }

    /// For each leaf of an output, the categories that it has in a known order.
    pub(super) fn written_categories(&self, view: &View) -> impl Iterator<Item = Option<Vec<u8>>> {
        view.written_leaves.iter().map(|leaf| self.categories.get(leaf.as_ref()?).cloned())
    }

    fn parquet_writer(&self, run: &Run, options: WriteOptions) -> Result<ParquetWriter> {
        let (view, codecs) = (self.view()?, &self.description.codecs);
        let key_values = self.written_metadata(view);
        let mut kinds = categoricals(&key_values).into_iter();
        let style = |(leaf, categories): (&Option<usize>, _)| ColumnStyle {
            codec: *leaf.and_then(|leaf| codecs.get(leaf)).or(codecs.first()).unwrap_or(&SNAPPY),
            categories,
            capacity: kinds.next().and_then(|kind| kind.capacity),
        };
        let styles =
            view.written_leaves.iter().zip(self.written_categories(view)).map(style).collect();
        ParquetWriter::new(run, &options, (view.written.clone(), key_values, styles))
    }

    fn arrow_writer(&self, run: &Run, options: WriteOptions) -> Result<ArrowWriter> {
        let view = self.view()?;
        let key_values = self.written_metadata(view);
        let mut schema = arrow_schema(&key_values).unwrap_or_else(arrow_schema::Schema::empty);
        schema.fields = fields_for(&Column::all(&view.written), &schema.fields);
        // The schema is written before it is known how many categories the files have between them.
        if self.is_joined {
            schema.fields = map_leaves(&schema.fields, &mut with_wide_indices);
        }
        for KeyValue { key, value } in key_values.into_iter().filter(|pair| pair.key != ARROW) {
            if let (Ok(key), Ok(value)) =
                (String::from_utf8(key), String::from_utf8(value.unwrap_or_default()))
            {
                schema.metadata.insert(key, value);
            }
        }
        ArrowWriter::new(
            run,
            &options,
            view.written.clone(),
            schema,
            self.written_categories(view).collect(),
        )
    }
}

/// What puts the cells of the computed columns among those that are read.
pub(super) fn computed_cells(view: &View) -> Rewriter {
    let (table, origins) = (view.written.clone(), view.written_leaves.clone());
    Arc::new(move |mut cells: &[u8], values: &[Value<'_>], out: &mut Vec<u8>| {
        let (mut values, scratch) = (values.iter(), &mut Vec::new());
        for (leaf, origin) in table.leaves.iter().zip(&origins) {
            let Some(value) = origin.is_none().then(|| values.next()).flatten() else {
                let len = cells.len() - Cell::new(leaf, cells).after().len();
                out.extend_from_slice(cells.split_off(..len).unwrap_or_default());
                continue;
            };
            let is_null = matches!(value, Value::Null | Value::Absent);
            out.push((!is_null).into());
            let text = value.text(scratch).and_then(|text| str::from_utf8(text).ok());
            if !is_null && text.and_then(|text| put_parsed(out, leaf, text)).is_none() {
                let (column, value, kind) = (&leaf.path, value.excerpt(), leaf.logical_type);
                return Err(Error::data(format!(
                    "{column:?} is {value:?}, which does not fit in {kind}; cast it to text"
                )));
            }
        }
        Ok(())
    })
}
