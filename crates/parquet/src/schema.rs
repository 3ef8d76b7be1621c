//! What the Parquet files of one data set have in common, and the writers of their rows.

use std::any::Any;
use std::borrow::Cow;
use std::sync::OnceLock;

use drawlot_core::runtime::Run;
use drawlot_core::source::{
    Column, PartitionType, Partitions, RecordWriter, Schema, Step, StoredColumns, WriteOptions,
    unlike_kinds,
};
use drawlot_core::{Error, Format, Message, Result};

use super::categories::Categories;
use super::damage::{damaged, placed};
use super::key_values::{
    ARROW, Meanings, calendars_differ, categoricals, join, named_range_index, rewrite,
};
use super::metadata::{Description, Elements, KeyValue, Kind, Malformed, Reader, SNAPPY, Writer};
use super::render::TextWriter;
use super::table::{Operand, View, difference, find_leaf, value_type};
use super::write::{ColumnStyle, ParquetWriter};

/// What a [stored](Schema::stored) schema starts with.
const MAGIC: &[u8] = b"\0DLXtable\0";

#[derive(Default)]
pub(super) struct ParquetSchema {
    /// What messages call the data.
    name: String,
    description: Description,
    pub(super) categories: Categories,
    partitions: Partitions,
    /// The files' Arrow schemas differ, so an output gets none.
    has_arrow_conflict: bool,
    /// A column that the files store in different calendars.
    mixed_calendars: Option<String>,
    /// Those of all the files so far, once two of them differ in their metadata.
    meanings: Meanings,
    /// The name of a pandas index that some file keeps as a range.
    range_index: Option<String>,
    /// What `--columns` names.
    chosen: Vec<String>,
    /// Most files are only compared with the first, byte for byte, and need none.
    view: OnceLock<View>,
}

impl ParquetSchema {
    pub(super) fn new(name: &str, description: Description) -> Self {
        let range_index = named_range_index(&description.key_values);
        Self { name: name.to_owned(), description, range_index, ..Self::default() }
    }

    /// `None` unless `stored` is meant as a stored schema.
    pub(super) fn restore(name: &str, stored: &[u8]) -> Option<Result<Self>> {
        let (mut input, mut own) =
            (Reader::new(stored.strip_prefix(MAGIC)?), Self::new(name, Description::default()));
        let Self { description, categories, partitions, chosen, range_index, .. } = &mut own;
        let parsed = input.structure(Kind::STRUCT, |input, id, kind| match id {
            2 => Elements::parse(input, kind).map(|elements| description.elements = elements),
            5 => KeyValue::parse_all(input, kind).map(|all| description.key_values = all),
            6 => input.binary(kind).map(|codecs| description.codecs = codecs.to_vec()),
            7 => input.list(kind, |input, kind| input.text(kind).map(|name| chosen.push(name))),
            8 => input.natural(kind).map(|len| partitions.common_len = len),
            9 => input.list(kind, |input, kind| {
                let (code, name) = input.binary(kind)?.split_first().ok_or(Malformed::Invalid)?;
                let kind = *PartitionType::ALL.get(usize::from(*code)).ok_or(Malformed::Invalid)?;
                partitions.columns.push((String::from_utf8_lossy(name).into(), kind));
                Ok(())
            }),
            10 => input.list(kind, |input, kind| {
                let (leaf, values) =
                    input.binary(kind)?.split_first_chunk().ok_or(Malformed::Invalid)?;
                categories.insert(u32::from_le_bytes(*leaf) as usize, values.to_vec());
                Ok(())
            }),
            11 => input.text(kind).map(|name| *range_index = Some(name)),
            _ => input.skip(kind),
        });
        Some(
            parsed
                .map(|()| own)
                .map_err(|_| damaged("a stored schema makes no sense").in_file(name)),
        )
    }

    pub(super) fn view(&self) -> Result<&View> {
        if let Some(view) = self.view.get() {
            return Ok(view);
        }
        let view = View::new(&self.description.elements, &self.partitions, &self.chosen);
        view.map(|view| self.view.get_or_init(|| view))
            .map_err(|error| placed(error, |error| error.in_file(&self.name)))
    }

    fn parquet_writer(&self, run: &Run, options: WriteOptions) -> Result<ParquetWriter> {
        let (view, Description { key_values, codecs, .. }) = (self.view()?, &self.description);
        let codec = |&leaf: &usize| *codecs.get(leaf).or(codecs.first()).unwrap_or(&SNAPPY);
        let key_values = rewrite(key_values, view.projection.as_deref());
        let mut kinds = categoricals(&key_values).into_iter();
        let style = |leaf| ColumnStyle {
            codec: codec(leaf),
            categories: self.categories.get(leaf).cloned(),
            capacity: kinds.next().and_then(|kind| kind.capacity),
        };
        let styles = view.written_leaves.iter().map(style).collect();
        ParquetWriter::new(run, &options, (view.written.clone(), key_values, styles))
    }
}

impl Schema for ParquetSchema {
    fn format(&self) -> Format {
        Format::Parquet
    }

    /// Rewriting makes the metadata of most files of a folder the same, and a catalog then keeps it once.
    fn stored(&self) -> Cow<'_, [u8]> {
        let Self { description, categories, partitions, chosen, .. } = self;
        let bytes = Writer::whole(|out| {
            description.elements.write(out);
            KeyValue::write_all(&rewrite(&description.key_values, None), out);
            out.binary(6, &description.codecs);
            if !chosen.is_empty() || !partitions.columns.is_empty() {
                out.list(7, Kind::BINARY, chosen.len());
                chosen.iter().for_each(|name| out.bare_binary(name.as_bytes()));
                out.i64(8, partitions.common_len as u64);
                out.list(9, Kind::BINARY, partitions.columns.len());
                for (name, kind) in &partitions.columns {
                    out.bare_binary(&[&[*kind as u8], name.as_bytes()].concat());
                }
            }
            if !categories.is_empty() {
                out.list(10, Kind::BINARY, categories.len());
                for (&leaf, values) in categories {
                    out.bare_binary(&[&(leaf as u32).to_le_bytes(), &values[..]].concat());
                }
            }
            self.range_index.iter().for_each(|name| out.binary(11, name.as_bytes()));
        });
        [MAGIC, &bytes].concat().into()
    }

    fn note(&self) -> Option<String> {
        let text = "the files' Arrow schemas differ, so the output has only their Parquet types";
        self.has_arrow_conflict.then(|| text.into())
    }

    fn warning(&self) -> Option<String> {
        Some(format!(
            "only some of the files store the column {:?} in Spark's old calendar, so its values before 1900 may \
             shift by days in an output; if it has any, sample those files apart",
            self.mixed_calendars.as_ref()?
        ))
    }

    fn admit(&mut self, other: &dyn Schema, own_name: &str) -> Result<()> {
        let Some(other) = (other as &dyn Any).downcast_ref::<Self>() else {
            return Err(unlike_kinds(self, other, own_name));
        };
        if other.description.elements != self.description.elements
            && let Some(difference) =
                difference(&other.view()?.whole, &self.view()?.whole, own_name)
        {
            return Err(Error::data(format!("{difference}; sample them apart")));
        }
        let (ours, theirs) = (&self.description.key_values, &other.description.key_values);
        if self.mixed_calendars.is_none() && ours != theirs {
            let mixed =
                self.view()?.stored().iter().find(|leaf| calendars_differ(ours, theirs, leaf));
            self.mixed_calendars = mixed.map(|leaf| leaf.path.clone());
        }
        let disagreement = |(column, what): (String, &str)| {
            Error::data(format!(
                "its column {column:?} has {what} than in {own_name}; sample them apart"
            ))
        };
        let is_same_schema = other.description.elements == self.description.elements;
        if ours != theirs || !is_same_schema {
            let own_table = self.view()?.whole.clone();
            let their_table = if is_same_schema { &own_table } else { &other.view()?.whole };
            if self.meanings.is_empty() {
                self.meanings.add(own_name, &own_table, ours);
            }
            self.meanings.add(&other.name, their_table, theirs);
        }
        self.range_index = self.range_index.take().or_else(|| other.range_index.clone());
        let agrees = join(&mut self.description.key_values, &other.description.key_values)
            .map_err(disagreement)?;
        self.has_arrow_conflict |= !agrees;
        for (&leaf, theirs) in &other.categories {
            self.has_arrow_conflict |=
                self.categories.entry(leaf).or_insert_with(|| theirs.clone()) != theirs;
        }
        if self.description.codecs.is_empty() {
            self.description.codecs.clone_from(&other.description.codecs);
        }
        Ok(())
    }

    fn arrange(&mut self, name: &str, partitions: &Partitions, chosen: &[String]) -> Result<()> {
        self.meanings.check(chosen)?;
        self.description.key_values.retain(|pair| !self.has_arrow_conflict || pair.key != ARROW);
        (self.partitions, self.chosen, self.view) =
            (partitions.clone(), chosen.to_vec(), OnceLock::new());
        let outcome = self.view().map(drop).map_err(|error| match error.kind() {
            drawlot_core::ErrorKind::Usage => error.in_file(name),
            _ => error,
        });
        self.name = name.to_owned();
        outcome
    }

    fn column(&self, name: &str) -> Result<Column> {
        self.meanings.check(&[name])?;
        let leaf = find_leaf(&self.view()?.whole, name)?;
        Ok(Column::new(name, Some(leaf)))
    }

    fn operand(&self, path: &[Step]) -> Result<Column> {
        let (name, table) = (Step::spell(&path[..1]), &self.view()?.whole);
        self.meanings.check(&[&name])?;
        let Operand { leaf, .. } = Operand::find(table, path)?;
        Ok(Column::new(&name, Some(leaf)).into_operand(path, value_type(&table.leaves[leaf])))
    }

    fn column_names(&self) -> Vec<String> {
        self.view()
            .iter()
            .flat_map(|view| &view.whole.fields)
            .map(|field| field.name.clone())
            .collect()
    }

    fn stored_columns(&self, fields: &[Column], wants_records: bool) -> Option<StoredColumns> {
        let view = self.view().ok()?;
        let of_records = view.written_leaves.iter().copied().filter(|_| wants_records);
        let leaves = fields.iter().filter_map(|column| column.index).chain(of_records);
        let total = view.stored_leaves;
        Some(StoredColumns { numbers: leaves.filter(|&leaf| leaf < total).collect(), total })
    }

    fn writer(&self, run: &Run, write_options: WriteOptions) -> Result<Box<dyn RecordWriter>> {
        if let Some(index) = self.range_index.as_ref().filter(|_| self.chosen.is_empty()) {
            let text = format!(
                "pandas has stored the index {index:?} as a range, and not as a column, so a \
                 sample loses its values; to keep them, write the file with \
                 `to_parquet(index=True)`"
            );
            run.reporter.warn(Message::new("range-index", text).at(&self.name));
        }
        let named = write_options.named.filter(|&named| named != Format::Json);
        let delimiter = match write_options.given.or(named).unwrap_or(Format::Jsonl) {
            Format::Parquet => {
                return Ok(Box::new(self.parquet_writer(run, write_options)?));
            }
            Format::Jsonl => None,
            Format::Csv => Some(write_options.csv_delimiter),
            Format::Tsv => Some(b'\t'),
            other => {
                return Err(Error::usage(format!(
                    "rows of Parquet cannot be written as {other}; --to takes csv, tsv, jsonl, json or parquet"
                )));
            }
        };
        Ok(Box::new(TextWriter::new(
            run.budget,
            self.view()?.written.clone(),
            delimiter,
            self.name.clone(),
            write_options.escapes_formulas,
        )))
    }
}
