//! Turns a batch's fields into weights, measures, groups and keys, a column at a time.

use std::ops::Range;

use drawlot_core::source::{Batch, Column};
use drawlot_core::value::{Amount, Value};
use drawlot_positions::Rank;
use xxhash_rust::xxh3::xxh3_128;

use super::columns::{Columns, MeasureOf};
use super::findings::{Finding, Findings};
use super::notations::{Role, SeenNotations};
use super::units::Values;
use crate::Error;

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
        let Columns { weight, measure, group, key, .. } = self.columns;
        if let Some(field) = *weight {
            self.numbers(Role::Weight, field, values, |own, number| own.weight = number);
        }
        if let MeasureOf::Field(field) = *measure {
            let store = |own: &mut Values, number| own.measure = Amount::nearest(number);
            self.numbers(Role::Measure, field, values, store);
        }
        self.labels(group.clone(), false, values, |own| &mut own.group);
        // A key must hash alike in every dataset, so its text has to be in a known encoding.
        self.labels(key.clone(), self.batch.text_style.is_encoding_assumed, values, |own| {
            &mut own.key
        });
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
                self.note_bad_number(role, field, row);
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
        let (Rank { position, .. }, can_skip) = (self.batch.ranks[row], role == Role::Weight);
        if value.is_missing() && can_skip && self.columns.skips_missing {
            if position.is_multiple_of(self.stride) {
                self.findings.missing.get_or_insert((position / self.stride, 0)).1 += 1;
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
        let way_out = match value.is_missing() {
            true => can_skip.then(|| "--skip-missing passes over such records".into()),
            false => value.number_advice(),
        };
        let add = |error: Error, way_out| {
            let kind = error.kind();
            error.reworded(kind, |cause| format!("{cause}; {way_out}"))
        };
        self.fail(row, way_out.into_iter().fold(error, add));
    }

    /// Joins the hashes of some fields into a label, as `docs/seeds.md` says.
    #[inline(always)]
    fn labels(
        &mut self,
        fields: Range<usize>,
        needs_utf8: bool,
        values: &mut [Values],
        label: impl Fn(&mut Values) -> &mut u128,
    ) {
        let (batch, scratch) = (self.batch, &mut Vec::new());
        for field in fields.clone() {
            for (row, (value, own)) in batch.fields[field].iter().zip(&mut *values).enumerate() {
                let Some(hash) = value.hash(scratch).filter(|_| !needs_utf8 || value.is_utf8())
                else {
                    self.refuse_label(field, row);
                    continue;
                };
                let own = label(own);
                *own = match field == fields.start {
                    true => hash,
                    false => xxh3_128([*own, hash].map(u128::to_le_bytes).as_flattened()),
                };
            }
        }
    }

    #[cold]
    fn refuse_label(&mut self, field: usize, row: usize) {
        let column = &self.columns.fields[field];
        let error = absence(column, &self.batch.fields[field][row]).unwrap_or_else(|| {
            Error::data(format!(
                "the key in {column} is not UTF-8; name the code page with --encoding"
            ))
        });
        self.fail(row, error);
    }

    fn fail(&mut self, row: usize, error: Error) {
        self.findings.add(self.batch.ranks[row], Finding::Failure(self.batch.placed(row, error)));
    }
}

/// The error for a record that has no value in `column`, if it has none.
fn absence(column: &Column, value: &Value<'_>) -> Option<Error> {
    match value {
        Value::Absent => Some(Error::data(format!("{column} is missing"))),
        Value::Unreadable(error) => Some(Error::new(error.kind(), error.to_string())),
        _ => None,
    }
}
