//! Takes the drawn records out of one worker's part of the population.

use std::ops::Range;
use std::sync::Arc;

use drawlot_positions::{Keys, Rank};

use super::Catalogued;
use super::files::{File, divisible};
use crate::base::picks::{Distinct, Peekable, Picks, Within};
use crate::base::reporter::Reporter;
use crate::base::request::Size;
use crate::base::run::Run;
use crate::container::Schema;
use crate::container::{Container, Mark, Verbatim};
use crate::containers;
use crate::output::{self, Emitter};
use crate::plan::Planner;
use crate::population::{DrawnChecks, Population, Reading};
use crate::{Algorithm, Error, Options, Output, Request, Result, draw};

/// Some consecutive records of one file.
#[derive(Debug)]
pub struct Portion {
    /// The file.
    pub file: File,
    /// Their numbers in the population.
    pub records: Range<u64>,
    /// The numbers of all the file's records.
    pub file_records: Range<u64>,
    /// The survey that counted them, if they are a split.
    pub marks: Vec<Mark>,
}

/// One worker's share of a sample.
#[derive(Debug)]
pub struct Task {
    /// The size of the population.
    pub n: u64,
    /// As [`threshold`] gives it.
    pub threshold: Rank,
    /// In population order, with no record missing between them.
    pub portions: Vec<Portion>,
    /// What [`header`](super::header) gives.
    pub header: Vec<u8>,
}

fn keys(request: &Request) -> Result<Keys> {
    request.check(false)?;
    let is_plain = request.column_flag().is_none()
        && request.algorithm == Algorithm::Keys
        && request.shard.is_none()
        && !request.shuffle;
    match request.seed {
        Some(seed) if is_plain && !seed.probes => Ok(Keys::new(seed.bits)),
        _ => Err(Error::usage("a cluster draws plain samples, with a seed that does not probe")),
    }
}

/// The rank that the drawn records among `n` lie below. It warns if there are too few.
pub fn threshold(n: u64, request: &Request, options: &Options) -> Result<Rank> {
    let (keys, m) = (keys(request)?, request.size.of(n));
    if let Size::Probability(p) = request.size {
        return Ok(Keys::probability_threshold(p));
    }
    draw::warn_if_too_few(&Reporter::new(options.observer.clone()), request, n)?;
    Ok(if request.replace { Rank::MAX } else { keys.threshold(n, m) })
}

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
    let (run, keys, m) = (&Run::new(options)?, keys(request)?, request.size.of(task.n));
    let ends = task.portions.first().zip(task.portions.last());
    let own = ends.map_or(0..0, |(first, last)| first.records.start..last.records.end);
    let draws = || -> Box<dyn Picks> {
        match request.replace {
            true => Box::new(Within(Box::new(keys.with_replacement(task.n, m)), own.clone())),
            false => Box::new(keys.ranks(own.clone(), Rank::MIN..task.threshold)),
        }
    };
    let picks = &mut Peekable::new(Distinct::new(draws()));

    let is_fixed_width = options.hints.record_size.is_some();
    let schema: Option<Arc<dyn Schema>> =
        containers::restore_schema("the input", &task.header)?.map(Into::into);
    let writer = match &schema {
        Some(schema) => schema.writer(run, to.wish(false, 1))?,
        None => Box::new(Verbatim::new(&task.header[..]).fixed_width(is_fixed_width)),
    };
    let mut outputs = output::open(run, &[], vec![(to, writer)])?;
    let mut emitter =
        Emitter::new(run, &mut outputs).repeat(request.replace.then(draws)).begin()?;
    let density = m as f64 / task.n.max(1) as f64;
    // Takes the picks from a population whose records have these positions among all. They
    // belong to a file whose first record has the position `file_start`.
    let mut take = |population: &mut Population,
                    picks: &mut dyn Picks,
                    (file_start, positions): (u64, Range<u64>)| {
        let check_count = |population: &Population| match population.records()? {
            Some(found) if found != positions.end - positions.start => {
                let changed =
                    |file: &dyn Container| file.file().changed("its number of records changed");
                Err(population.files[0].inspect(run, changed)?)
            }
            _ => Ok(()),
        };
        check_count(population)?;
        let plan = Planner::new(run, population).portion(density);
        let reading =
            Reading { first: positions.start, ..Reading::new(plan.routes(), picks, density) };
        let mut checks = DrawnChecks::new(population);
        population.take(run, reading, &mut |taken| {
            checks.look_at(taken.rank.position - file_start, taken.record)?;
            emitter.put(taken.rank, taken.record)
        })?;
        checks.report_for_one_file(&population.name(), &run.reporter);
        check_count(population)
    };
    for (at, Portion { file, records, file_records, marks }) in task.portions.iter().enumerate() {
        if !picks.has_one_before(records.end)? {
            continue;
        }
        let population = &mut file.open(run, entries.get(at).and_then(Option::as_ref))?;
        population.schema = schema.as_ref().unwrap_or(&population.schema).clone();
        if marks.is_empty() {
            take(population, picks, (file_records.start, file_records.clone()))?;
        }
        for &[(start, before), (end, after)] in marks.array_windows() {
            if picks.has_one_before(records.start + after)? {
                divisible(population)?.narrow_to(start..end, after - before);
                take(
                    population,
                    picks,
                    (file_records.start, records.start + before..records.start + after),
                )?;
            }
        }
    }
    if request.strict {
        run.reporter.check_strictly()?;
    }
    let sampled = emitter.finish()?;
    output::commit(run, outputs).map(|()| sampled)
}
