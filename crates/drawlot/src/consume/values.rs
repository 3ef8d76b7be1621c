//! Turns a batch's fields into weights, measures, groups and keys, a column at a time.

use std::ops::Range;

use drawlot_core::source::{Batch, Column};
use drawlot_core::value::{Amount, Value};

use xxhash_rust::xxh3::xxh3_128;

use super::columns::{Columns, MeasureOf};
use super::findings::{Finding, Findings};
use super::notations::{Role, SeenNotations};
use super::survey::FieldSurvey;
use super::units::Values;
use crate::{Error, ErrorKind};

const SKIP_MISSING: &str = "--skip-missing passes over such records";

/// Reads one batch. A row whose field is of no use keeps some earlier value, and gets a failure.
pub(super) struct ValueReader<'a> {
    pub(super) columns: &'a Columns,
    pub(super) seen: &'a SeenNotations,
    /// How many records make one unit. Only the first of them says how the unit's numbers are written.
    pub(super) stride: u64,
    pub(super) batch: &'a Batch<'a>,
    pub(super) findings: &'a mut Findings,
}

impl ValueReader<'_> {
    /// Fills in one of `values` for each row.
    pub(super) fn read(&mut self, values: &mut [Values]) {
        let Columns { weight, measure, group, key, skips_missing, .. } = self.columns;
        self.findings.survey.records += values.len() as u64;
        self.findings.survey.fields.resize_with(self.columns.len(), FieldSurvey::default);
        if *skips_missing {
            self.mark_skipped(values);
        }
        if let Some(field) = *weight {
            self.numbers(Role::Weight, field, values, |own, number| own.weight = number);
        }
        if let MeasureOf::Field(field) = *measure {
            let store = |own: &mut Values, number| own.measure = Amount::nearest(number);
            self.numbers(Role::Measure, field, values, store);
        }
        self.labels(group.clone(), false, values, |own| &mut own.group);
        // A key must hash alike in every dataset, so its text has to be in a known encoding.
        let needs_utf8 = self.batch.text_style.is_encoding_assumed;
        if self.labels(key.clone(), needs_utf8, values, |own| &mut own.key) {
            self.count_missing_keys(values);
        }
        if *skips_missing {
            values.iter_mut().filter(|own| own.is_skipped).for_each(|own| *own = Values::SKIPPED);
        }
        if self.columns.outcome.is_some() {
            self.take_census(values);
        }
    }

    fn take_census(&mut self, values: &[Values]) {
        let fields = &self.batch.fields[self.columns.group.clone()];
        for (row, (own, rank)) in values.iter().zip(self.batch.ranks).enumerate() {
            if !own.is_skipped && rank.position.is_multiple_of(self.stride) {
                let texts = || fields.iter().map(|field| field[row].excerpt()).collect();
                self.findings.survey.census.count(own.group, texts);
            }
        }
    }

    /// Finds the records that `--skip-missing` leaves out.
    fn mark_skipped(&mut self, values: &mut [Values]) {
        let (batch, survey) = (self.batch, &mut self.findings.survey);
        for (row, own) in values.iter_mut().enumerate() {
            *own = Values::NONE;
            for field in self.columns.skippable_fields() {
                let value = &batch.fields[field][row];
                let is_absent = matches!(value, Value::Absent) || is_broken(value);
                survey.fields[field].absent += u64::from(is_absent);
                own.is_skipped |= is_absent
                    || self.columns.measure == MeasureOf::Field(field) && value.is_missing();
            }
            if own.is_skipped {
                survey.skipped.add(batch.ranks[row].position);
            }
        }
    }

    /// Counts the records in which every field of the key stands for no value.
    fn count_missing_keys(&mut self, values: &[Values]) {
        let (batch, survey) = (self.batch, &mut self.findings.survey);
        let fields = &batch.fields[self.columns.key.clone()];
        for (row, value) in fields.first().into_iter().flatten().enumerate() {
            if !value.is_missing() || values[row].is_skipped {
                continue;
            }
            let (position, mut key) =
                (batch.ranks[row].position, fields.iter().map(|field| &field[row]));
            if !position.is_multiple_of(self.stride) {
                continue;
            } else if key.clone().all(is_empty_or_null) {
                survey.empty_keys.add(position);
            } else if key.all(Value::is_missing) {
                survey.unknown_keys.add(position);
            }
        }
    }

    #[inline(always)]
    fn numbers(
        &mut self,
        role: Role,
        field: usize,
        values: &mut [Values],
        store: impl Fn(&mut Values, f64),
    ) {
        let (batch, seen) = (self.batch, self.seen.get(role));
        for (row, (value, own)) in batch.fields[field].iter().zip(values).enumerate() {
            let Some((number @ 0.0.., notation)) = value.number(batch.text_style.decimals) else {
                store(own, 0.0);
                if !own.is_skipped {
                    self.note_bad_number(role, field, row);
                }
                continue;
            };
            store(own, number);
            if !seen.has(notation) && batch.ranks[row].position.is_multiple_of(self.stride) {
                self.findings.add(batch.ranks[row], Finding::Notation(role, notation, number));
            }
        }
    }

    /// Notes a value that is no number of 0 or more: as missing, if that is allowed, or as a failure.
    #[cold]
    fn note_bad_number(&mut self, role: Role, field: usize, row: usize) {
        let (column, value) = (&self.columns.fields[field], &self.batch.fields[field][row]);
        let position = self.batch.ranks[row].position;
        if value.is_missing() && self.columns.skips_missing {
            if position.is_multiple_of(self.stride) {
                self.findings.survey.weightless.add(position);
            }
            return;
        }
        let found = value.excerpt();
        let error = absence(column, value).unwrap_or_else(|| {
            let role = role.name();
            Error::data(format!(
                "the {role} in {column} must be a number, 0 or more, not {found:?}"
            ))
        });
        let way_out = match value.is_missing() || role == Role::Measure && is_broken(value) {
            true => Some(SKIP_MISSING.into()),
            false => value.number_advice(),
        };
        self.fail(row, error, way_out.as_deref());
    }

    /// Joins the hashes of some fields into a label, as `docs/seeds.md` says. Returns whether
    /// any of the values is missing.
    #[inline(always)]
    fn labels(
        &mut self,
        fields: Range<usize>,
        needs_utf8: bool,
        values: &mut [Values],
        label: impl Fn(&mut Values) -> &mut u128,
    ) -> bool {
        let (batch, scratch, mut has_missing) = (self.batch, &mut Vec::new(), false);
        for field in fields.clone() {
            let survey = &mut self.findings.survey.fields[field];
            let mut refused = Vec::new();
            for (row, (value, own)) in batch.fields[field].iter().zip(&mut *values).enumerate() {
                let Some(hash) = value.hash(scratch).filter(|_| !needs_utf8 || value.is_utf8())
                else {
                    if !own.is_skipped {
                        refused.push(row);
                    }
                    continue;
                };
                has_missing |= value.is_missing();
                match value {
                    Value::Text(text) => {
                        survey.spellings.add(text, hash, batch.ranks[row].position)
                    }
                    Value::Absent if !own.is_skipped => survey.absent += 1,
                    _ => {}
                }
                let own = label(own);
                *own = match field == fields.start {
                    true => hash,
                    false => joined(*own, hash),
                };
            }
            refused.into_iter().for_each(|row| self.refuse_label(field, row));
        }
        has_missing
    }

    #[cold]
    fn refuse_label(&mut self, field: usize, row: usize) {
        let (column, value) = (&self.columns.fields[field], &self.batch.fields[field][row]);
        let error = absence(column, value).unwrap_or_else(|| {
            Error::data(format!(
                "the key in {column} is not UTF-8; name the code page with --encoding"
            ))
        });
        self.fail(row, error, is_broken(value).then_some(SKIP_MISSING));
    }

    fn fail(&mut self, row: usize, mut error: Error, way_out: Option<&str>) {
        if let Some(way_out) = way_out {
            let kind = error.kind();
            error = error.reworded(kind, |cause| format!("{cause}; {way_out}"));
        }
        self.findings.add(self.batch.ranks[row], Finding::Failure(self.batch.placed(row, error)));
    }
}

#[inline(always)]
fn joined(earlier: u128, next: u128) -> u128 {
    xxh3_128([earlier, next].map(u128::to_le_bytes).as_flattened())
}

/// The label of the group that has these `texts` in its columns.
pub(crate) fn label_of(texts: &[String]) -> u128 {
    texts.iter().map(|text| xxh3_128(text.as_bytes())).reduce(joined).unwrap_or(0)
}

/// The error for a record that has no value in `column`, if it has none.
fn absence(column: &Column, value: &Value<'_>) -> Option<Error> {
    match value {
        Value::Absent => Some(Error::data(format!("{column} is missing"))),
        Value::Unreadable(error) | Value::Unusable(error) => Some(error.duplicate()),
        _ => None,
    }
}

/// Whether the value's record is a row that is too short, or a line that is no JSON object.
fn is_broken(value: &Value<'_>) -> bool {
    matches!(value, Value::Unreadable(error) if error.kind() == ErrorKind::Data)
}

fn is_empty_or_null(value: &Value<'_>) -> bool {
    matches!(value.text(&mut Vec::new()), Some(b"" | b"null"))
}
