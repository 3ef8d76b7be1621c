//! Takes the drawn records out of one worker's part of the population.

use drawlot_core::records::{Distinct, Picks, Within};
use drawlot_core::runtime::{Run, SMALL_SPOOL};
use drawlot_core::source::Verbatim;
use drawlot_positions::Rank;

use super::task::{Task, Worker};
use super::threshold::keys;
use crate::output::{self, Emitter};
use crate::population::DrawnChecks;
use crate::population::catalog::Portable as Catalogued;
use crate::select::RankLog;
use crate::{Options, Output, Request, Result};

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
    let (worker, keys) =
        (Worker::new(Run::new(&options.settings)?, task, entries)?, keys(request)?);
    let (run, own, m) = (&worker.run, task.positions(), request.cut.of(task.n));
    let draws = || -> Box<dyn Picks> {
        match request.replace {
            true => Box::new(Within(Box::new(keys.with_replacement(task.n, m)), own.clone())),
            false => Box::new(keys.ranks(own.clone(), Rank::MIN..task.threshold)),
        }
    };
    let (picks, density) = if request.key.is_empty() {
        (draws(), if request.cut.is_total() { 0.0 } else { m as f64 / task.n.max(1) as f64 })
    } else {
        let mut drawn = RankLog::new(&run.io, SMALL_SPOOL);
        worker.rank(request, |_, position, _| drawn.push(Rank { key: 0, position }))?;
        let density = drawn.len() as f64 / (own.end - own.start).max(1) as f64;
        (drawn.into_list()?.picks(), density)
    };
    let is_fixed_width = options.settings.hints.record_size.is_some();
    let writer = match &worker.schema {
        Some(schema) => schema.writer(run, to.write_options(false, 1))?,
        None => Box::new(Verbatim::new(&task.header[..]).fixed_width(is_fixed_width)),
    };
    let mut outputs = output::open(run, &[], vec![(to, writer)])?;
    let mut emitter =
        Emitter::new(run, &mut outputs).repeat(request.replace.then(draws)).begin()?;
    worker.read(Distinct::new(picks), density, |population, reading, file_start| {
        let mut checks = DrawnChecks::new(population);
        population.take(run, reading, &mut |taken| {
            checks.look_at(taken.rank.position - file_start, taken.record)?;
            emitter.put(taken.rank, taken.record)
        })?;
        checks.report_for_one_file(&population.name(), &run.reporter);
        Ok(())
    })?;
    if request.strict {
        run.reporter.check_strictly()?;
    }
    let sampled = emitter.finish()?;
    output::commit(run, &[], outputs).map(|()| sampled)
}
