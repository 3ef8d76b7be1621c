//! One table whose files are in several formats. Each row is made into JSON as it is read, and gets its
//! types once the draw is over.

use std::any::Any;
use std::io::Write;
use std::sync::Arc;

use byteorder::{ByteOrder, LE};
use drawlot_core::infer::{JsonRows, Selector};
use drawlot_core::records::Record;
use drawlot_core::runtime::Run;
use drawlot_core::source::{
    Batch, Chosen, Column, Consumer, Container, Joining, Mismatches, PassPicks, Projection,
    ReadSpec, RecordWriter, Records, Reshaping, Rewritten, Schema, Show, Step, Usage, ValueType,
    Verbatim, WriteOptions, unlike_kinds,
};
use drawlot_core::value::Value;

use super::Member;
use crate::formats::read_json_fields;
use crate::{Error, Format, Layout, Result};

/// So many files of JSON are looked into, to see that they belong to the table.
const MOST_LOOKED_INTO: usize = 16;

/// What the files of one family of formats have in common, and the name of the first.
#[derive(Clone)]
pub(crate) struct Part {
    pub(crate) schema: Arc<dyn Schema>,
    pub(crate) name: String,
}

#[derive(Clone)]
pub(crate) struct MixedSchema {
    /// The first is that of the first file.
    pub(crate) parts: Vec<Part>,
    /// Each file's place among them, and its name.
    files: Arc<[(u8, Box<str>)]>,
    /// The columns that are known without any record.
    names: Vec<String>,
    /// `--columns` has listed every column, with no `*`.
    is_listed: bool,
    /// The schema of the columns that Parquet or Arrow gives types to.
    pub(crate) typed: Option<Arc<dyn Schema>>,
    mismatches: Mismatches,
}

/// A row as it travels: the number of its file and two lengths, in 4 bytes each, and then these.
#[derive(Clone, Copy)]
pub(crate) struct MixedRow<'a> {
    pub(crate) file: usize,
    pub(crate) json: &'a [u8],
    /// The row as it was read, if it is of a table in the first file's dialect. Otherwise it is empty.
    pub(crate) original: &'a [u8],
}

const FRONT: usize = 12;

impl<'a> MixedRow<'a> {
    /// The rows of a record, which has two if it is a pair.
    pub(crate) fn all(mut record: &'a [u8]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let mut numbers = [0; 3];
            LE::read_u32_into(record.split_off(..FRONT)?, &mut numbers);
            let [file, json, original] = numbers.map(|own| own as usize);
            Some(Self {
                file,
                json: record.split_off(..json)?,
                original: record.split_off(..original)?,
            })
        })
    }

    fn write(
        out: &mut Vec<u8>,
        file: usize,
        original: &[u8],
        json: impl FnOnce(&mut Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let start = out.len();
        out.extend([0; FRONT]);
        json(out)?;
        let numbers = [file, out.len() - start - FRONT, original.len()].map(|own| own as u32);
        LE::write_u32_into(&numbers, &mut out[start..][..FRONT]);
        Ok(out.write_all(original)?)
    }
}

fn is_json(part: &Part) -> bool {
    matches!(part.schema.format(), Format::Jsonl | Format::Json)
}

impl MixedSchema {
    pub(super) fn new(run: &Run, parts: Vec<Part>, files: Arc<[(u8, Box<str>)]>) -> Result<Self> {
        let (mut names, mut mismatches, mut lead) =
            (Vec::<String>::new(), Mismatches::default(), None);
        for part in parts.iter().filter(|part| !is_json(part)) {
            let own = part
                .schema
                .json_rows(run, true)
                .map_err(|error| error.at(&part.name))?
                .map_or(Vec::new(), |rows| rows.names);
            let Some(lead) = lead else {
                (names, lead) = (own, Some(&part.name));
                continue;
            };
            let joining =
                Joining { lead, file: &part.name, number: 0, is_union: run.settings.is_union };
            let new = mismatches.add_gaps(&names, &own, joining);
            names.extend(new.into_iter().map(|at| own[at].clone()));
        }
        let typed = parts
            .iter()
            .find(|part| part.schema.format().is_columnar())
            .map(|part| part.schema.clone());
        Ok(Self { parts, files, names, is_listed: false, typed, mismatches })
    }

    /// Fails if a file of JSON seems to describe the other `members`, and not to hold some of their rows.
    pub(super) fn look_into_json(&self, run: &Run, members: &[Member]) -> Result<()> {
        let lead = self.parts.iter().find(|part| !is_json(part));
        let Some(Part { name: lead, .. }) = lead.filter(|_| !run.settings.is_union) else {
            return Ok(());
        };
        let of_json = members
            .iter()
            .zip(&*self.files)
            .filter(|(_, own)| is_json(&self.parts[usize::from(own.0)]));
        for (member, _) in of_json
            .filter(|own| own.0.facts().records != Some(0) && !own.0.facts().is_blank)
            .take(MOST_LOOKED_INTO)
        {
            let shared = |file: &dyn Container| {
                let mut answers = self.names.iter().map(|name| file.starts_with_field(run, name));
                answers.find(|has| !matches!(has, Ok(false))).transpose()
            };
            if member.inspect(run, shared)??.is_none() {
                let message = format!(
                    "its first record has none of the columns of {lead}; leave it out with --exclude, or give \
                     --union if it is a part of the table"
                );
                return Err(Error::data(message).in_file(member.name()));
            }
        }
        Ok(())
    }

    pub(crate) fn of(schema: &dyn Schema) -> Option<&Self> {
        (schema as &dyn Any).downcast_ref()
    }

    /// The name and the format of the file with this number.
    pub(crate) fn file(&self, number: usize) -> (&str, Format) {
        let (part, name) = &self.files[number];
        (name, self.parts[usize::from(*part)].schema.format())
    }

    /// What messages call the files of JSON.
    pub(crate) fn json_files(&self) -> String {
        let mut all = self.files.iter().filter(|own| is_json(&self.parts[usize::from(own.0)]));
        let first = all.next().map_or("", |own| &own.1);
        if all.next().is_some() { format!("{first} or another file of JSON") } else { first.into() }
    }

    /// The columns that are known without any record, and whether they come before those of JSON.
    pub(crate) fn known_columns(&self) -> (&[String], bool) {
        (&self.names, self.is_listed || !is_json(&self.parts[0]))
    }

    /// As [`Container::read`].
    pub(super) fn read(
        &self,
        run: &Run,
        file: &mut dyn Container,
        spec: ReadSpec<'_>,
        picks: &mut PassPicks<'_>,
        consumer: &dyn Consumer,
    ) -> Result<()> {
        let (number, place) = (spec.base.files, self.files[spec.base.files].0);
        let schema = &*self.parts[usize::from(place)].schema;
        let keeps_original = place == 0 && schema.format().is_table();
        let reshaping = Reshaping(consumer, |batch: &Batch<'_>, show: Show<'_>| {
            let Some(JsonRows { mut writer, .. }) = schema.json_rows(run, true)? else {
                return Ok(());
            };
            let mut rows = Rewritten::default();
            for row in 0..batch.ranks.len() {
                rows.add((batch, row), run.budget.for_row(), |record, out| {
                    let original = if keeps_original { record } else { &[] };
                    MixedRow::write(out, number, original, |out| {
                        writer.put(Record::Bytes(record), out)
                    })
                })?;
            }
            let json = |row: &std::ops::Range<usize>| {
                row.start + FRONT
                    ..row.start + FRONT + LE::read_u32(&rows.bytes[row.start + 4..]) as usize
            };
            let ranges = Vec::from_iter(rows.ranges.iter().map(json));
            let fields =
                &read_json_fields(run, spec.fields, Records::Ranges(&rows.bytes, &ranges))?;
            show(&Batch { fields, ..rows.in_batch(batch) })
        });
        let whole = ReadSpec {
            schema,
            written: schema,
            fields: &[],
            condition: None,
            wants_records: true,
            ..spec
        };
        file.read(run, whole, picks, &reshaping)
    }

    /// The name of the column that the user calls `name`, unless the files disagree on it.
    fn resolve(&self, name: &str) -> Result<String> {
        let loose = |own: &&String| own.trim().to_lowercase() == name.trim().to_lowercase();
        let within = |own: &&String| {
            name.strip_prefix(own.as_str()).is_some_and(|rest| rest.starts_with(['.', '[']))
        };
        let numbered = || {
            let number = name.parse::<usize>().ok().filter(|_| !is_json(&self.parts[0]))?;
            self.names.get(number.checked_sub(1)?)
        };
        let top = self
            .names
            .iter()
            .find(|own| *own == name)
            .or_else(|| self.names.iter().find(loose))
            .or_else(numbered);
        let Some(column) = top.or_else(|| self.names.iter().find(within)) else {
            return match self.parts.iter().any(is_json) {
                true => Ok(name.into()),
                false => self.parts[0].schema.column(name).map(|own| own.name),
            };
        };
        self.mismatches.check(&[column])?;
        for part in self.parts.iter().filter(|part| part.schema.column_names().contains(column)) {
            part.schema.project(&[Chosen::stored(column)])?;
        }
        Ok(top.map_or(name, |own| own).into())
    }
}

impl Schema for MixedSchema {
    fn format(&self) -> Format {
        self.parts[0].schema.format()
    }

    fn layout(&self) -> Layout {
        self.parts[0].schema.layout()
    }

    fn header(&self) -> &[u8] {
        self.parts[0].schema.header()
    }

    fn describe(&self) -> String {
        Vec::from_iter(self.parts.iter().map(|part| part.schema.describe())).join(" and ")
    }

    fn admit(&mut self, other: &dyn Schema, joining: Joining<'_>) -> Result<()> {
        Err(unlike_kinds(self, other, joining.lead))
    }

    fn check_agreement(&self) -> Result<()> {
        self.parts.iter().try_for_each(|part| part.schema.check_agreement())?;
        self.mismatches.check(&[""; 0])
    }

    fn rewrites_records(&self) -> bool {
        true
    }

    fn project(&self, chosen: &[Chosen]) -> Result<Projection> {
        let mut chosen = chosen.to_vec();
        for own in chosen.iter_mut().filter(|own| own.computed.is_none() && !own.is_all()) {
            own.name = self.resolve(&own.name)?;
        }
        let mut names = Vec::from_iter(chosen.iter().map(|own| own.name.clone()));
        if let Some(at) = chosen.iter().position(Chosen::is_all) {
            let others = self
                .names
                .iter()
                .filter(|name| !names.contains(name))
                .map(|name| self.resolve(name));
            let others = others.collect::<Result<Vec<_>>>()?;
            names.splice(at..=at, others);
        }
        let mut typed = None;
        if let Some(schema) = &self.typed {
            let is_stored = |name: &&String| {
                !chosen.iter().any(|own| own.name == **name && own.computed.is_some())
            };
            let has = |own: &Chosen| schema.project(std::slice::from_ref(own)).is_ok();
            let own =
                Vec::from_iter(names.iter().filter(is_stored).map(Chosen::stored).filter(has));
            typed =
                (!own.is_empty()).then(|| schema.project(&own)).transpose()?.map(|own| own.schema);
        }
        let selector = Arc::new(Selector::new(&chosen));
        let own = selector.clone();
        let rewrite = move |record: &[u8], values: &[Value<'_>], out: &mut Vec<u8>| {
            MixedRow::all(record).try_for_each(|row| {
                MixedRow::write(out, row.file, &[], |out| own.select(row.json, values, out))
            })
        };
        let schema =
            Self { names, is_listed: !chosen.iter().any(Chosen::is_all), typed, ..self.clone() };
        Ok(Projection {
            selector: Some(selector),
            ..Projection::new(schema, Some(Arc::new(rewrite)), &chosen)
        })
    }

    fn column(&self, name: &str) -> Result<Column> {
        Ok(Column::new(&self.resolve(name)?, None))
    }

    fn operand(&self, path: &[Step]) -> Result<Column> {
        let path = [&[Step::Name(self.resolve(&Step::spell(&path[..1]))?)], &path[1..]].concat();
        let typed = self.typed.as_ref().and_then(|own| own.operand(&path).ok());
        if let Some(Usage::Operand { stored: ValueType::Bytes, .. }) = typed.map(|own| own.usage) {
            return Err(Error::usage(format!(
                "{:?} is binary, which an expression cannot read among files of several formats; sample them apart",
                Step::spell(&path)
            )));
        }
        Ok(Column::new("", None).into_operand(&path, ValueType::Untyped))
    }

    fn column_names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn json_rows(&self, _: &Run, _: bool) -> Result<Option<JsonRows>> {
        Ok(Some(JsonRows {
            writer: Box::new(Verbatim::default()),
            names: self.names.clone(),
            is_untyped: false,
        }))
    }

    /// Its records are always converted, so this only measures them.
    fn writer(&self, _: &Run, _: WriteOptions) -> Result<Box<dyn RecordWriter>> {
        Ok(Box::new(Measurer))
    }
}

/// Writes each row as it was read, or else as JSON.
struct Measurer;

impl RecordWriter for Measurer {
    fn begin(&mut self, _: &mut dyn Write) -> Result<()> {
        Ok(())
    }

    fn put(&mut self, record: Record<'_>, out: &mut dyn Write) -> Result<()> {
        let bytes = |row: MixedRow<'_>| {
            out.write_all(if row.original.is_empty() { row.json } else { row.original })
        };
        Ok(MixedRow::all(&record.whole()?).try_for_each(bytes)?)
    }

    fn size_of(&mut self, record: Record<'_>) -> Result<u64> {
        let mut written = Vec::new();
        self.put(record, &mut written).map(|()| written.len() as u64)
    }
}
