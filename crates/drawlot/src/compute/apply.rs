//! Runs a [`Program`] on a batch.

use std::sync::atomic::Ordering::Relaxed;

use drawlot_core::runtime::lock;
use drawlot_core::source::{Batch, Records, Rewritten};
use drawlot_core::value::Value;
use drawlot_expr::Row;
use drawlot_positions::Rank;

use super::{Output, Program, Projector, Source, may_be_misspelt};
use crate::picks::REST;
use crate::{Error, ErrorKind};

/// Each worker has its own.
pub(crate) struct Evaluator<'a> {
    program: &'a Program,
    /// What rewrites the records, if they are wanted.
    projector: Option<&'a Projector>,
    /// The fields that it has not seen in any record yet, by their places among those that are read.
    unseen: Vec<usize>,
}

/// A row for which a condition, or a column of the output, could not be worked out.
pub(crate) struct Failure {
    pub(crate) row: usize,
    pub(crate) error: Error,
    /// Its record is a row that is too short, or a line that is no JSON object.
    pub(crate) is_broken: bool,
}

impl<'a> Evaluator<'a> {
    pub(crate) fn new(program: &'a Program) -> Self {
        let unseen = (0..program.read.len()).filter(|&field| may_be_misspelt(&program.read[field]));
        Self { program, projector: None, unseen: unseen.collect() }
    }

    /// The batches must have the `projector`'s fields after those of the program.
    pub(crate) fn projecting(self, projector: Option<&'a Projector>) -> Self {
        Self { projector: projector.filter(|own| own.rewrites()), ..self }
    }

    /// Shows `visit` the rows of a batch that match, if any do, with the columns that the design names. It
    /// also gets the failures, whose rows do not match.
    #[inline]
    pub(crate) fn apply<T>(
        &mut self,
        batch: &Batch<'_>,
        visit: impl FnOnce(Option<&Batch<'_>>, Vec<Failure>) -> T,
    ) -> T {
        let program = self.program;
        if program.changes_nothing() && self.projector.is_none() {
            return visit(Some(batch), Vec::new());
        }
        self.note_sightings(batch);
        let made = program.made_inputs(batch);
        let inputs = program.inputs(batch.fields, &made);
        let at = |row| Row { inputs: &inputs, row, style: batch.text_style.decimals };

        let (mut rows, mut failures) = program.matching_rows(batch, at);
        let fields = batch.fields.get(program.read.len()..).unwrap_or_default();
        let rewritten =
            self.projector.map(|own| own.rewrite(batch, fields, &mut rows, &mut failures));
        if rows.is_empty() {
            return visit(None, failures);
        }
        let field = |output| match output {
            &Output::Read(field) => {
                rows.iter().map(|&row| batch.fields[field][row].borrowed()).collect()
            }
            Output::Computed(expr) => {
                let failed = |row, error| {
                    if is_broken(batch, row, &error) {
                        Value::Unreadable(error)
                    } else {
                        Value::Unusable(error)
                    }
                };
                rows.iter()
                    .map(|&row| expr.value(at(row)).unwrap_or_else(|error| failed(row, error)))
                    .collect()
            }
        };
        let fields: Vec<Vec<_>> = program.outputs.iter().map(field).collect();
        let (ranks, ranges): (Vec<_>, Vec<_>);
        ranks = rows.iter().map(|&row| batch.ranks[row]).collect();
        let records = match batch.records {
            Records::Ranges(bytes, all) => {
                ranges = rows.iter().map(|&row| all[row].clone()).collect();
                Records::Ranges(bytes, &ranges)
            }
            other => other,
        };
        let batch = Batch { ranks: &ranks, records, fields: &fields, ..*batch };
        visit(
            Some(&rewritten.as_ref().map_or(Batch { ..batch }, |own| own.in_batch(&batch))),
            failures,
        )
    }

    fn note_sightings(&mut self, batch: &Batch<'_>) {
        if self.unseen.is_empty() {
            return;
        }
        let Program { read, sightings, .. } = self.program;
        sightings.records.fetch_add(batch.ranks.len() as u64, Relaxed);
        let fields = &mut *lock(&sightings.fields);
        self.unseen.retain(|&field| {
            let is_seen = fields.entry(read[field].name.clone()).or_default();
            *is_seen |= batch.fields[field].iter().any(Value::shows_field);
            !*is_seen
        });
    }
}

/// Whether the `error` in a row is that of a field that could not be read.
fn is_broken(batch: &Batch<'_>, row: usize, error: &Error) -> bool {
    let is_cause = |field: &Vec<Value<'_>>| matches!(&field[row], Value::Unreadable(own) if own.to_string() == error.to_string());
    error.kind() == ErrorKind::Data && batch.fields.iter().any(is_cause)
}

impl Projector {
    /// The new records of the `rows` of a batch, given its own `fields`. A row that fails is left out.
    fn rewrite(
        &self,
        batch: &Batch<'_>,
        fields: &[Vec<Value<'_>>],
        rows: &mut Vec<usize>,
        failures: &mut Vec<Failure>,
    ) -> Rewritten {
        let (Self { program, rewriter, longest, .. }, mut rewritten) = (self, Rewritten::default());
        let made = program.made_inputs(batch);
        let (inputs, mut values) = (program.inputs(fields, &made), Vec::new());
        rows.retain(|&row| {
            let outcome = rewritten.add((batch, row), *longest, |record, out| {
                values.clear();
                for output in &program.outputs {
                    let Output::Computed(expr) = output else { continue };
                    let row = Row { inputs: &inputs, row, style: batch.text_style.decimals };
                    values.push(expr.value(row).map_err(|error| error.at("--columns"))?);
                }
                rewriter.iter().try_for_each(|rewrite| rewrite(record, &values, out))
            });
            outcome.map_err(|error| failures.push(Failure { row, error, is_broken: false })).is_ok()
        });
        failures.sort_by_key(|failure| failure.row);
        rewritten
    }
}

impl Program {
    fn made_inputs<'a>(&'a self, batch: &Batch<'a>) -> Vec<Vec<Value<'a>>> {
        self.sources.iter().map(|&source| self.values_of(source, batch)).collect()
    }

    /// The values of each input, among the `fields` that were read and those that were `made`.
    fn inputs<'a>(
        &self,
        fields: &'a [Vec<Value<'a>>],
        made: &'a [Vec<Value<'a>>],
    ) -> Vec<&'a [Value<'a>]> {
        let input = |(source, made): (&Source, &'a Vec<_>)| {
            if let Source::Read(field) = *source { &fields[field][..] } else { &made[..] }
        };
        self.sources.iter().zip(made).map(input).collect()
    }

    /// The values of an input that is not read: one for each row, or one for all.
    fn values_of<'a>(&'a self, source: Source, batch: &Batch<'a>) -> Vec<Value<'a>> {
        let first = match source {
            Source::Row => self.origins.file_start.unwrap_or(batch.base.records),
            Source::Position => 0,
            Source::Weight => {
                let common = *lock(&self.weight);
                let weight = |rank: &Rank| match rank.key {
                    REST => Value::Null,
                    key => Value::Float(common.unwrap_or(f64::from_bits(key))),
                };
                return batch.ranks.iter().map(weight).collect();
            }
            _ => {
                return self.constant(source, (batch.base.files, batch.file)).into_iter().collect();
            }
        };
        batch
            .ranks
            .iter()
            .map(|rank| Value::Integer(((rank.position - first) / self.stride) as i64))
            .collect()
    }

    /// The second record of a pair goes with the first. If that is in an earlier batch, the second is kept.
    fn matching_rows<'v>(
        &self,
        batch: &Batch<'_>,
        at: impl Fn(usize) -> Row<'v>,
    ) -> (Vec<usize>, Vec<Failure>) {
        let (mut rows, mut failures, mut matches) =
            (Vec::with_capacity(batch.ranks.len()), Vec::new(), true);
        for (row, rank) in batch.ranks.iter().enumerate() {
            if self.stride == 1 || rank.position.is_multiple_of(2) {
                matches = self.conditions.iter().all(|condition| {
                    condition.holds(at(row)).unwrap_or_else(|error| {
                        let is_broken = is_broken(batch, row, &error);
                        failures.push(Failure {
                            row,
                            error: batch.placed(row, error.at("--where")),
                            is_broken,
                        });
                        false
                    })
                });
            }
            if matches {
                rows.push(row);
            }
        }
        (rows, failures)
    }
}
