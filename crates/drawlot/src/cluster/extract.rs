//! Takes the drawn records out of one worker's stretch of the population.

use std::ops::Range;

use drawlot_blocks::Offset;
use drawlot_positions::{Keys, Rank};

use super::{File, Mark};
use crate::extract::Pass;
use crate::input::Population;
use crate::output::{self, Emitter};
use crate::request::Size;
use crate::run::Run;
use crate::select::{Distinct, Picks, Within};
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
    /// What is written before the records.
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
    draw::check_population(&Run::new(options)?, request, n)?;
    Ok(if request.replace { Rank::MAX } else { keys.threshold(n, m) })
}

/// Picks, numbered from a base that moves on.
struct Rebased {
    picks: Distinct,
    held: Option<Rank>,
    base: u64,
}

impl Rebased {
    /// Moves the base to the start of `records`, and says whether one of them is picked.
    fn enter(&mut self, records: Range<u64>) -> Result<bool> {
        self.base = records.start;
        self.peek(records.end).map(|pick| pick.is_some())
    }

    fn peek(&mut self, end: u64) -> Result<Option<Rank>> {
        if self.held.is_none() {
            self.held = self.picks.next_before(end)?;
        }
        Ok(self.held.filter(|rank| rank.position < end))
    }
}

impl Picks for Rebased {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        let pick = self.peek(self.base.saturating_add(end))?.and_then(|_| self.held.take());
        Ok(pick.map(|rank| Rank { position: rank.position - self.base, ..rank }))
    }
}

/// Writes the task's drawn records in input order, and returns how many they are. Running it again
/// gives the same bytes.
pub fn extract(task: &Task, request: &Request, options: &Options, to: Output<'_>) -> Result<u64> {
    let (run, keys, m) = (&Run::new(options)?, keys(request)?, request.size.of(task.n));
    let ends = task.portions.first().zip(task.portions.last());
    let own = ends.map_or(0..0, |(first, last)| first.records.start..last.records.end);
    let draws = || -> Box<dyn Picks> {
        match request.replace {
            true => Box::new(Within(Box::new(keys.with_replacement(task.n, m)), own.clone())),
            false => Box::new(keys.ranks(own.clone(), Rank::MIN..task.threshold)),
        }
    };
    let mut picks = Rebased { picks: Distinct { picks: draws(), last: None }, held: None, base: 0 };

    let mut outlets = output::open(run, &[], vec![to])?;
    outlets[0].put_header(&task.header)?;
    let mut emitter = Emitter::new(run, &mut outlets).repeat(request.replace.then(draws));
    let density = (m as f64 / task.n.max(1) as f64).min(1.0);
    let mut take = |population: &mut Population, picks: &mut Rebased| {
        let (base, pass) = (picks.base, Pass { picks, density, fields: None });
        crate::extract::extract(run, population, pass, &mut |taken| {
            emitter.put(Rank { position: base + taken.rank.position, ..taken.rank }, taken.record)
        })
    };
    for Portion { file, records, file_records, marks } in &task.portions {
        if !picks.enter(file_records.start..records.end)? {
            continue;
        }
        let population = &mut file.open(run)?;
        if marks.is_empty() {
            let (part, counted) = (&mut population.parts[0], file_records.end - file_records.start);
            if part.records.replace(counted).is_some_and(|found| found != counted) {
                return Err(part.changed("its number of records changed"));
            }
            take(population, &mut picks)?;
        }
        for &[(start, before), (end, after)] in marks.array_windows() {
            if picks.enter(records.start + before..records.start + after)? {
                // The stretch passes for a file with a long header, so the scan checks its count.
                let part = &mut population.parts[0];
                (part.dialect.header_bytes, part.end) = (start, Some(Offset(end)));
                (part.records, part.index) = (Some(after - before), None);
                take(population, &mut picks)?;
            }
        }
    }
    let sampled = emitter.finish()?;
    output::commit(run, outlets).map(|()| sampled)
}
