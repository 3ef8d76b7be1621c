//! Counts what is odd about the fields of a pass, and tells the user when the pass has ended.
//!
//! Each worker keeps a survey of its own. They are added up in file order, so no message depends on
//! the threads.

use std::ops::Range;

use drawlot_core::runtime::Reporter;
use drawlot_core::source::Column;
use serde::{Deserialize, Serialize};

use super::columns::Columns;
use super::spellings::Spellings;
use crate::design::Census;
use crate::population::Population;
use crate::{Error, Message, Result};

/// How many records are of some kind, and the position of the first.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    count: u64,
    first: u64,
}

impl Tally {
    pub(super) fn add(&mut self, position: u64) {
        self.absorb(Self { count: 1, first: position });
        self.first = self.first.min(position);
    }

    fn absorb(&mut self, later: Self) {
        if self.count == 0 {
            self.first = later.first;
        }
        self.count += later.count;
    }
}

/// What the records have in one field.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct FieldSurvey {
    /// How many leave it out, or cannot be read.
    pub(super) absent: u64,
    pub(super) spellings: Spellings,
}

/// The workers of a cluster send theirs to its coordinator.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Survey {
    pub(super) records: u64,
    /// What `--skip-missing` passes over: for its weight, and for any other field.
    pub(super) weightless: Tally,
    pub(super) skipped: Tally,
    /// The records whose key is empty or null, and those where it is a word such as `NA`.
    pub(super) empty_keys: Tally,
    pub(super) unknown_keys: Tally,
    pub(super) fields: Vec<FieldSurvey>,
    #[serde(skip)]
    pub(super) census: Census,
}

impl Survey {
    pub(crate) fn absorb(&mut self, later: Self) {
        self.records += later.records;
        self.census.absorb(later.census);
        self.weightless.absorb(later.weightless);
        self.skipped.absorb(later.skipped);
        self.empty_keys.absorb(later.empty_keys);
        self.unknown_keys.absorb(later.unknown_keys);
        self.fields.resize_with(self.fields.len().max(later.fields.len()), FieldSurvey::default);
        for (own, later) in self.fields.iter_mut().zip(later.fields) {
            own.absent += later.absent;
            own.spellings.absorb(later.spellings);
        }
    }

    /// A field that none of the records so far has, if there are any.
    pub(super) fn field_never_seen<'c>(&self, columns: &'c Columns) -> Option<&'c Column> {
        let mut fields = columns.fields.iter().zip(&self.fields);
        fields.find(|(_, field)| field.absent == self.records).map(|(column, _)| column)
    }

    /// Gives the warnings. It fails if no record has one of the fields, which is then misspelt.
    pub(crate) fn report(
        &self,
        reporter: &Reporter,
        population: &Population,
        columns: &Columns,
    ) -> Result<()> {
        let fields = || columns.fields.iter().zip(&self.fields);
        if let Some(column) = self.field_never_seen(columns) {
            return Err(no_record_has(population, column));
        }
        let stride = population.stride;
        let warn = |code, tally: Tally, what: String| {
            let first = tally.first / stride;
            reporter.warn(
                population.about(
                    Message::new(code, format!("{what}; the first is record {first}"))
                        .with_record(first),
                ),
            );
        };
        if let (Some(field), count @ 1..) = (columns.weight, self.weightless.count) {
            let column = &columns.fields[field];
            let what =
                format!("--skip-missing passes over {count} record(s) with no weight in {column}");
            warn("skipped-records", self.weightless, what);
        }
        if let count @ 1.. = self.skipped.count {
            let lacking = join(columns.skippable_fields().map(|at| &columns.fields[at]), " or ");
            let what = format!(
                "--skip-missing passes over {count} record(s) that lack {lacking}, or cannot be read"
            );
            warn("skipped-records", self.skipped, what);
        }
        for (tally, kind) in self.missing_keys(columns.key.clone(), stride) {
            let (count, key) = (tally.count, join(&columns.fields[columns.key.clone()], " and "));
            let what = format!(
                "{count} records have {kind} in {key}, so they count as one key and stay together; \
                 give them keys of their own if they are unrelated"
            );
            warn("missing-keys", tally, what);
        }
        for (column, field) in fields() {
            let Some((plain, other, number)) = field.spellings.conflict() else { continue };
            let (plain_record, other_record) = (plain.position / stride, other.position / stride);
            reporter.warn(population.about(Message::new(
                "two-spellings",
                format!(
                    "{column} writes whole numbers in two ways: {:?} in record {plain_record}, \
                 and {:?} in record {other_record}. Values are compared as text, so \"{number}\" \
                 and {1:?} would count as two; write them in one way",
                    plain.text, other.text
                ),
            )));
        }
        Ok(())
    }

    /// The kinds of missing key that several records share. A word such as `NA` may be a real key,
    /// unless the other keys are numbers or most records have it.
    fn missing_keys(
        &self,
        key: Range<usize>,
        stride: u64,
    ) -> impl Iterator<Item = (Tally, &'static str)> {
        let fields = self.fields.get(key).unwrap_or_default();
        let are_words_missing = fields.iter().any(|field| field.spellings.has_plain_numbers())
            || 2 * stride * self.unknown_keys.count > self.records;
        let unknown = (self.unknown_keys, "a word for a missing value, such as NA,");
        let kinds = [
            Some((self.empty_keys, "an empty or null value")),
            are_words_missing.then_some(unknown),
        ];
        kinds.into_iter().flatten().filter(|(tally, _)| tally.count > 1)
    }
}

pub(crate) fn no_record_has(population: &Population, column: &Column) -> Error {
    population.placed(Error::data(format!("{column} is missing from every record")))
}

fn join<'a>(columns: impl IntoIterator<Item = &'a Column>, joint: &str) -> String {
    columns.into_iter().map(Column::to_string).collect::<Vec<_>>().join(joint)
}
