//! The engine's [`Worker`]: all that is done for each record, on any thread.

use std::ops::Range;
use std::sync::Mutex;

use drawlot_core::records::{Record, RecordBuffer};
use drawlot_core::runtime::{Run, lock};
use drawlot_core::source::{Batch, Consumer, RecordWriter, Records, Schema, Worker};
use drawlot_core::value::Amount;
use drawlot_positions::Rank;

use super::columns::{Columns, MeasureOf};
use super::findings::{Finding, Findings};
use super::notations::SeenNotations;
use super::ordered::Ordered;
use super::pairs::PairJoiner;
use super::units::{Filter, Kept, Unit, Units, Values};
use super::values::ValueReader;
use super::written::Written;
use crate::compute::{Evaluator, Failure, Projector};
use crate::picks::REST;
use crate::{Message, Output, Result};

/// What all the workers of one pass share.
pub(super) struct PassConsumer<'a, 'o, F> {
    pub(super) run: &'a Run,
    /// What messages call the population.
    pub(super) name: &'a str,
    pub(super) schema: &'a dyn Schema,
    /// How many records make one unit: 2 under `--interleaved`, or else 1.
    pub(super) stride: u64,
    pub(super) columns: &'a Columns,
    pub(super) projector: Option<&'a Projector>,
    pub(super) keeps_records: bool,
    pub(super) new_filter: &'a (dyn Fn() -> F + Sync),
    pub(super) seen: &'a SeenNotations,
    pub(super) ordered: Mutex<Ordered<'o>>,
}

impl<F: Filter> Consumer for PassConsumer<'_, '_, F> {
    fn flush(&self) -> Result<()> {
        let ordered = &mut *lock(&self.ordered);
        // A live pipe may never come to the end at which this would be an error.
        if let Some(column) = ordered.survey.field_never_seen(self.columns) {
            let name = self.name;
            self.run.reporter.warn(
                Message::new(
                    "missing-field",
                    format!("{column} is missing from every record so far; check its spelling"),
                )
                .at(name),
            );
        }
        ordered.receiver.flush()
    }

    fn worker(&self, room: usize) -> Result<Box<dyn Worker + '_>> {
        let Self { run, name, schema, columns, keeps_records, .. } = *self;
        let measurer = match columns.measure {
            MeasureOf::Bases => Measurer::Bases(schema),
            MeasureOf::Bytes => {
                Measurer::Bytes(schema.writer(run, Output::stdout().write_options(false, 1))?)
            }
            _ => Measurer::Nothing,
        };
        let written = lock(&self.ordered).receiver.written_for_worker();
        let keeps_values = columns.len() > 0 || columns.measures_records();
        Ok(Box::new(PassWorker {
            pass: self,
            room,
            evaluator: Evaluator::new(&columns.program).projecting(self.projector),
            selector: Selector {
                values: Vec::new(),
                pairs: (self.stride > 1).then(|| {
                    PairJoiner::new(&run.io, name, schema, columns.measure != MeasureOf::Nothing)
                }),
                findings: Findings::default(),
                filtering: Filtering {
                    filter: (self.new_filter)(),
                    kept: Vec::new(),
                    measurer,
                    keeps_records,
                    skips_missing: columns.skips_missing,
                    stride: self.stride,
                },
            },
            held: Held { written, keeps_values, ..Held::default() },
        }))
    }
}

struct PassWorker<'w, 'a, 'o, F> {
    pass: &'w PassConsumer<'a, 'o, F>,
    room: usize,
    evaluator: Evaluator<'a>,
    selector: Selector<'a, F>,
    held: Held,
}

/// Takes a batch from its fields to the units that are kept.
struct Selector<'a, F> {
    values: Vec<Values>,
    pairs: Option<PairJoiner<'a>>,
    findings: Findings,
    filtering: Filtering<'a, F>,
}

struct Filtering<'a, F> {
    filter: F,
    kept: Vec<Kept>,
    measurer: Measurer<'a>,
    keeps_records: bool,
    skips_missing: bool,
    stride: u64,
}

/// Finds a measure that no field has. That can take time, so it is done only for the kept units.
enum Measurer<'a> {
    Nothing,
    Bases(&'a dyn Schema),
    /// The size that this writer would give the record.
    Bytes(Box<dyn RecordWriter>),
}

impl<F: Filter> Selector<'_, F> {
    /// The rows of the batch that pass the filter, and the values of all, if they can be copied as they are.
    fn rows_to_copy(
        &mut self,
        pass: &PassConsumer<'_, '_, F>,
        batch: &Batch<'_>,
    ) -> Option<(&[Kept], &[Values])> {
        let Self { values, pairs: None, findings, filtering } = self else { return None };
        let Measurer::Nothing = filtering.measurer else { return None };
        filtering.select(&units_of(pass, batch, values, findings));
        Some((&filtering.kept, values))
    }

    /// Shows `keep` each unit of the batch that passes the filter.
    fn select(
        &mut self,
        pass: &PassConsumer<'_, '_, F>,
        batch: &Batch<'_>,
        mut keep: impl FnMut(Unit<'_>, &mut Findings) -> Result<()>,
    ) -> Result<()> {
        let Self { values, pairs, findings, filtering } = self;
        let units = units_of(pass, batch, values, findings);
        match pairs {
            None => filtering.run(&units, findings, keep),
            Some(pairs) => pairs.join_all(&units, findings, |pair, findings| {
                filtering.run(pair, findings, &mut keep)
            }),
        }
    }
}

/// Reads the fields of a batch into `values`.
fn units_of<'a, F>(
    pass: &PassConsumer<'_, '_, F>,
    batch: &'a Batch<'a>,
    values: &'a mut Vec<Values>,
    findings: &mut Findings,
) -> Units<'a> {
    let PassConsumer { columns, seen, stride, .. } = *pass;
    values.resize(values.len().max(batch.ranks.len()), Values::NONE);
    let values = &mut values[..batch.ranks.len()];
    if columns.len() > 0 {
        ValueReader { columns, seen, stride, batch, findings }.read(values);
    }
    let first_byte = batch.place.map_or(0, |place| place.in_population);
    Units { ranks: batch.ranks, values, records: batch.records, first_byte }
}

impl<F: Filter> Filtering<'_, F> {
    /// Lists the rows that are kept.
    #[inline]
    fn select(&mut self, units: &Units<'_>) {
        self.kept.clear();
        self.filter.select(units, &mut self.kept);
        if self.skips_missing {
            self.kept.retain(|kept| !units.values[kept.row].is_skipped || kept.rank.key == REST);
        }
    }

    #[inline]
    fn run(
        &mut self,
        units: &Units<'_>,
        findings: &mut Findings,
        mut keep: impl FnMut(Unit<'_>, &mut Findings) -> Result<()>,
    ) -> Result<()> {
        self.select(units);
        for &Kept { row, rank, needs_record } in &self.kept {
            let Unit { mut record, mut values, .. } = units.get(row);

            let size = match &mut self.measurer {
                Measurer::Bases(schema) => schema.reads().map(|reads| reads.bases(record)),
                Measurer::Bytes(writer) => Some(writer.size_of(record)),
                Measurer::Nothing => None,
            };
            let measured;
            match size {
                Some(Ok(size)) => {
                    measured = Values { measure: Amount::whole(size), ..*values };
                    values = &measured;
                }
                Some(Err(error)) => {
                    let last_record =
                        Rank { position: (rank.position + 1) * self.stride - 1, ..rank };
                    findings.add(last_record, Finding::Failure(error));
                }
                None => {}
            }
            if !(needs_record && self.keeps_records) {
                record = Record::EMPTY;
            }
            keep(Unit { rank, record, values }, findings)?;
        }
        Ok(())
    }
}

/// Copies of the kept units, until their turn.
#[derive(Default)]
struct Held {
    /// If the receiver allows it, the first records are held as their outputs take them.
    written: Option<Written>,
    /// The records that follow those, as they were read.
    records: RecordBuffer,
    keeps_values: bool,
    values: Vec<Values>,
}

impl Held {
    #[inline]
    fn push(&mut self, Unit { rank, record, values }: Unit<'_>, room: usize) -> Result<()> {
        // Text may be far longer than its record, and writing it may fail. Such a record and those after
        // it are left for the job's turn.
        if let Some(written) = &mut self.written
            && self.records.len() == 0
            && written.held_bytes() < room
            && written.push(rank, record)
        {
            return Ok(());
        }
        if self.keeps_values {
            self.values.push(*values);
        }
        self.records.push(rank, |out| Ok(record.write_to(out)?))
    }

    /// As [`push`](Self::push) for the `kept` rows of a batch, which are these `ranges` of `bytes`.
    fn copy_rows(
        &mut self,
        kept: &[Kept],
        values: &[Values],
        (bytes, ranges): (&[u8], &[Range<usize>]),
        single_lines: bool,
    ) {
        if let Some(written) = self.written.as_mut().filter(|_| self.records.len() == 0) {
            return written.copy_rows(kept, (bytes, ranges), single_lines);
        }
        if self.keeps_values {
            self.values.extend(kept.iter().map(|kept| values[kept.row]));
        }
        let range = |kept: &Kept| if kept.needs_record { ranges[kept.row].clone() } else { 0..0 };
        self.records.extend(bytes, kept.iter().map(|kept| (kept.rank, range(kept))));
    }

    fn bytes(&self) -> usize {
        let written = self.written.as_ref().map_or(0, Written::held_bytes);
        written + self.records.held_bytes() + size_of_val(&self.values[..])
    }

    fn hand_over(
        &mut self,
        ordered: &mut Ordered<'_>,
        findings: &mut Findings,
        room: usize,
    ) -> Result<()> {
        if let Some(written) = &mut self.written
            && let Some(last) = written.len().checked_sub(1)
        {
            ordered.act_on_findings_up_to(written.get(last).0, findings)?;
            ordered.receiver.put_written(written)?;
            written.clear(room);
        }
        for (at, (rank, bytes)) in self.records.records().iter().enumerate() {
            let values = self.values.get(at).unwrap_or(&Values::NONE);
            ordered.put(Unit { rank, record: Record::Bytes(bytes), values }, findings)?;
        }
        self.records.clear();
        self.values.clear();
        Ok(())
    }
}

impl<F: Filter> Worker for PassWorker<'_, '_, '_, F> {
    fn process(&mut self, batch: &Batch<'_>) -> bool {
        let Self { pass, room, evaluator, selector, held } = self;
        let used =
            held.bytes() + selector.findings.held_bytes() + selector.filtering.filter.held_bytes();
        let coming = if pass.keeps_records { batch.records } else { Records::Unread };
        if room.checked_sub(used).is_none_or(|left| !coming.fit_in(left)) {
            return false;
        }
        evaluator.apply(batch, |matches, failures| {
            selector.note(pass, batch, failures);
            let Some(batch) = matches else { return };
            if let Records::Ranges(bytes, ranges) = batch.records
                && pass.keeps_records
                && held.written.as_ref().is_none_or(Written::is_verbatim)
                && let Some((kept, values)) = selector.rows_to_copy(pass, batch)
            {
                held.copy_rows(kept, values, (bytes, ranges), batch.has_one_line_records);
            } else if let Err(error) =
                selector.select(pass, batch, |unit, _| held.push(unit, *room))
            {
                // The failure is not that of one record. Key 0 is within every bound, so it is reported.
                let last = Rank { key: 0, ..batch.ranks[batch.ranks.len() - 1] };
                selector.findings.add(last, Finding::Failure(error));
            }
        });
        true
    }

    fn commit(&mut self) -> Result<()> {
        let ordered = &mut *lock(&self.pass.ordered);
        let Selector { pairs, findings, filtering, .. } = &mut self.selector;
        if let Some(pairs) = pairs
            && let Some((second, first)) =
                pairs.second.take().and_then(|second| Some((second, ordered.first_of_pair.take()?)))
        {
            pairs.join([first.unit(), second.unit()], findings, |pair, findings| {
                filtering.run(pair, findings, |unit, findings| ordered.put(unit, findings))
            })?;
        }
        self.held.hand_over(ordered, findings, self.room)?;
        self.selector.finish(ordered)
    }

    fn process_in_turn(&mut self, batch: &Batch<'_>) -> Result<()> {
        let ordered = &mut *lock(&self.pass.ordered);
        if let Some(pairs) = &mut self.selector.pairs {
            pairs.first = ordered.first_of_pair.take();
        }
        let Self { pass, evaluator, selector, .. } = self;
        evaluator.apply(batch, |matches, failures| {
            selector.note(pass, batch, failures);
            matches.map_or(Ok(()), |batch| {
                selector.select(pass, batch, |unit, findings| ordered.put(unit, findings))
            })
        })?;
        selector.finish(ordered)
    }
}

impl<F: Filter> Selector<'_, F> {
    /// Keeps for their turn the `failures` of a filter in a batch.
    #[inline]
    fn note(&mut self, pass: &PassConsumer<'_, '_, F>, batch: &Batch<'_>, failures: Vec<Failure>) {
        for Failure { row, error, is_broken } in failures {
            match is_broken && pass.columns.skips_missing {
                true => self.findings.survey.skipped.add(batch.ranks[row].position),
                false => self.findings.add(batch.ranks[row], Finding::Failure(error)),
            }
        }
    }

    /// Passes on all that is left once the kept units have gone.
    fn finish(&mut self, ordered: &mut Ordered<'_>) -> Result<()> {
        self.filtering.filter.commit();
        if let Some(first) = self.pairs.as_mut().and_then(|pairs| pairs.first.take()) {
            ordered.first_of_pair = Some(first);
        }
        ordered.finish(&mut self.findings)
    }
}
