//! Takes the drawn records out of one worker's part of the population.

use std::sync::atomic::AtomicU64;

use drawlot_core::records::{Picks, Record};
use drawlot_core::runtime::SMALL_SPOOL;
use drawlot_core::source::Verbatim;
use drawlot_positions::Rank;

use super::Catalogued;
use super::groups::is_cut_in_groups;
use super::receipt::WrittenPart;
use super::task::{Chunks, Task, Worker};
use crate::consume::{self, Columns, Consumption, KeepAll, Unit};
use crate::design::Cut;
use crate::draw::{Drawn, rank_in_output};
use crate::output::{self, Claims, Emitter};
use crate::picks::{Distinct, Numbered, SeededPicks, Within};
use crate::select::{RankList, RankLog};
use crate::{Error, Options, Output, Request, Result};

/// As [`Worker::extract`], for a design that has a threshold.
pub fn extract(task: &Task, request: &Request, options: &Options, to: Output<'_>) -> Result<u64> {
    extract_catalogued(task, &[], request, options, to)
}

/// As [`extract`], given the [`entries`](super::entries) of the portions' files, in their order.
pub fn extract_catalogued(
    task: &Task,
    entries: &[Option<Catalogued>],
    request: &Request,
    options: &Options,
    to: Output<'_>,
) -> Result<u64> {
    Worker::new(task, entries, request, options)?
        .extract(&mut std::iter::empty(), to)
        .map(|part| part.records)
}

/// Gives all of a task's draws, repeats included, as often as it is called.
type Draws<'a> = Box<dyn Fn() -> Box<dyn Picks> + 'a>;

impl Worker<'_> {
    /// Writes the drawn records in input order. `picks` are those that
    /// [`cut_groups`](super::cut_groups) has sent to this task, if the design needs any.
    pub fn extract(&self, picks: Chunks<'_>, to: Output<'_>) -> Result<WrittenPart> {
        self.write(to, |emitter| self.take(picks, emitter))
    }

    /// For a shuffle: shows `visit` each drawn record, in its stored form, with its rank in the output.
    pub fn extract_ranked(
        &self,
        picks: Chunks<'_>,
        mut visit: impl FnMut(Rank, &[u8]) -> Result<()> + Send,
    ) -> Result<u64> {
        let mut bytes = Vec::new();
        let receiver = &mut |Unit { rank, record, .. }: Unit<'_>| {
            bytes.clear();
            record.write_to(&mut bytes)?;
            visit(rank, &bytes)
        };
        self.take(picks, Emitter::new(&self.run, &mut []).divert(receiver))
    }

    /// Writes such records once they are sorted. `feed` must show them to the function that it gets.
    pub fn write_sorted(
        &self,
        to: Output<'_>,
        feed: impl FnOnce(&mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()>,
    ) -> Result<WrittenPart> {
        self.write(to, |mut emitter| {
            feed(&mut |record| emitter.put(Rank::MIN, Record::Bytes(record)))?;
            emitter.finish()
        })
    }

    fn write(
        &self,
        mut to: Output<'_>,
        fill: impl FnOnce(Emitter<'_, '_>) -> Result<u64>,
    ) -> Result<WrittenPart> {
        let Self { run, task, design, .. } = self;
        let is_fixed_width = run.settings.hints.record_size.is_some();
        // With the row groups of a machine that writes all the parts at once, a replay needs no more memory.
        let parts = if let Cut::Shares(shares) = &design.cut { shares.len() } else { 1 };
        let writer = match &self.schema {
            Some(schema) => schema.writer(run, to.write_options(design.is_shuffled, parts))?,
            None => Box::new(Verbatim::new(&task.header[..]).fixed_width(is_fixed_width)),
        };
        to.makes_digests = design.outcome.is_some();
        let (name, row_groups) = (to.name(), writer.row_groups());
        let mut outputs = output::open(run, &[], vec![(to, writer)])?;
        let records = fill(Emitter::new(run, &mut outputs).begin()?)?;
        let files = output::finish(Claims::new(run, &[]), outputs)?;
        let digest = files.digests.iter().flatten().next().copied();
        files.commit(run).map(|()| WrittenPart { records, name, digest, row_groups })
    }

    fn take(&self, picks: Chunks<'_>, emitter: Emitter<'_, '_>) -> Result<u64> {
        let (Self { run, design, .. }, (draws, density)) = (self, self.draws(picks)?);
        let may_repeat = design.has_replacement || design.lists_repeats();
        let mut emitter = emitter.repeat(may_repeat.then(&draws));
        let picks = if may_repeat { Box::new(Distinct::new(draws())) } else { draws() };
        self.read(picks, density, |population, input, file_start| {
            let mut drawn = Drawn::new(population, &mut emitter);
            drawn.first_position = file_start;
            let columns = &Columns::of_filter(design, population)?;
            consume::read(
                run,
                population,
                input,
                Consumption::copying(columns),
                || KeepAll,
                &mut drawn,
            )?;
            drawn.checks.report_for_one_file(&population.name(), &run.reporter);
            Ok(())
        })?;
        if design.is_strict {
            run.reporter.check_strictly()?;
        }
        emitter.finish()
    }

    /// The draws, and about what share of the task's records they are.
    fn draws(&self, picks: Chunks<'_>) -> Result<(Draws<'_>, f64)> {
        let Self { design, keys, task, context, .. } = self;
        let (own, m) = (task.positions(), design.cut.of(task.n));
        let (part, ranks) = (context.part, context.part_start.unwrap_or(Rank::MIN)..task.threshold);
        if design.reads_every_record() || is_cut_in_groups(design) {
            let list = match is_cut_in_groups(design) {
                true => self.received_draws(picks)?,
                false if design.key.is_empty() => self.list(ranks, |rank, _| rank)?,
                false => self
                    .list(ranks, |_, position| rank_in_output(keys, &design.cut, part, position))?,
            };
            let density = list.len() as f64 / (own.end - own.start).max(1) as f64;
            return Ok((Box::new(move || list.picks()), density));
        }
        let draws: Draws<'_> = if !design.has_replacement {
            Box::new(move || Box::new(SeededPicks::new(keys, own.clone(), ranks.clone())))
        } else if !design.has_filter() {
            Box::new(move || {
                Box::new(Within(Box::new(keys.with_replacement(task.n, m)), own.clone()))
            })
        } else {
            // The draws are of the matches' numbers.
            let (before, all) = context
                .matches_at(own.start)
                .ok_or_else(|| Error::usage("the matches have not been counted"))?;
            let matches = self.list(ranks, |rank, _| rank)?;
            Box::new(move || {
                let numbers = Within(
                    Box::new(keys.with_replacement(all, design.cut.of(all))),
                    before..before + matches.len(),
                );
                Box::new(Numbered::new(Box::new(numbers), matches.picks(), before))
            })
        };
        Ok((draws, if design.cut.is_total() { 0.0 } else { m as f64 / task.n.max(1) as f64 }))
    }

    /// Lists the records among `ranks`. `in_output` gives each its place from its rank and its position.
    fn list(
        &self,
        ranks: std::ops::Range<Rank>,
        in_output: impl Fn(Rank, u64) -> Rank + Sync,
    ) -> Result<RankList> {
        let (mut log, bound) =
            (RankLog::new(&self.run.io, SMALL_SPOOL), &AtomicU64::new(ranks.end.key));
        self.rank(ranks, bound, |rank, position, _| log.push(in_output(rank, position)))?;
        log.into_list()
    }
}
