//! Takes the drawn records out of one worker's part of the population.

use drawlot_core::records::Picks;
use drawlot_core::runtime::{Run, SMALL_SPOOL};
use drawlot_core::source::Verbatim;
use drawlot_positions::Rank;

use super::task::{Task, Worker};
use super::threshold::offered_design;
use crate::consume::{self, Columns, Consumption, KeepAll};
use crate::draw::Drawn;
use crate::output::{self, Emitter};
use crate::picks::{Distinct, Numbered, SeededPicks, Within};
use crate::population::catalog::Portable as Catalogued;
use crate::select::RankLog;
use crate::{Error, Options, Output, Request, Result};

/// Writes the task's drawn records in input order, and returns how many they are. Running it again
/// gives the same bytes.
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
    let worker = Worker::new(Run::new(&options.settings)?, task, entries, request)?;
    let (design, keys) = &offered_design(request)?;
    let (run, own, m) = (&worker.run, task.positions(), design.cut.of(task.n));
    // With replacement, the draws are of the matches' numbers.
    let mut matches = None;
    if design.has_replacement && design.has_filter() {
        let place = worker.context.matches_at(own.start);
        let (before, all) =
            place.ok_or_else(|| Error::usage("the matches have not been counted"))?;
        let mut log = RankLog::new(&run.io, SMALL_SPOOL);
        worker.rank(design, keys, |rank, _, _| log.push(rank))?;
        matches = Some((log.into_list()?, before, all));
    }
    let draws = || -> Box<dyn Picks> {
        match (&matches, design.has_replacement) {
            (&Some((ref list, before, all)), _) => {
                let numbers = Within(
                    Box::new(keys.with_replacement(all, design.cut.of(all))),
                    before..before + list.len(),
                );
                Box::new(Numbered::new(Box::new(numbers), list.picks(), before))
            }
            (_, true) => Box::new(Within(Box::new(keys.with_replacement(task.n, m)), own.clone())),
            (_, false) => Box::new(SeededPicks::new(keys, own.clone(), Rank::MIN..task.threshold)),
        }
    };
    let (picks, density) = if design.key.is_empty() {
        (draws(), if design.cut.is_total() { 0.0 } else { m as f64 / task.n.max(1) as f64 })
    } else {
        let mut drawn = RankLog::new(&run.io, SMALL_SPOOL);
        worker.rank(design, keys, |_, position, _| drawn.push(Rank { key: 0, position }))?;
        let density = drawn.len() as f64 / (own.end - own.start).max(1) as f64;
        (drawn.into_list()?.picks(), density)
    };
    let is_fixed_width = options.settings.hints.record_size.is_some();
    let writer = match &worker.schema {
        Some(schema) => schema.writer(run, to.write_options(false, 1))?,
        None => Box::new(Verbatim::new(&task.header[..]).fixed_width(is_fixed_width)),
    };
    let mut outputs = output::open(run, 0, &[], vec![(to, writer)])?;
    let mut emitter =
        Emitter::new(run, &mut outputs).repeat(design.has_replacement.then(draws)).begin()?;
    let picks = if design.has_replacement { Box::new(Distinct::new(picks)) } else { picks };
    worker.read(picks, density, |population, input, file_start| {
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
    let sampled = emitter.finish()?;
    output::commit(run, &[], outputs).map(|()| sampled)
}
