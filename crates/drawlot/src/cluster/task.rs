//! One worker's part of the population, and a pass across it.

use std::fmt;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use drawlot_core::records::{Picks, Queued};
use drawlot_core::runtime::Run;
use drawlot_core::source::{Container, Mark, Schema};
use drawlot_positions::{Keys, Rank};

use super::context::{Context, offered_design};
use super::files::{File, divisible};
use crate::consume::Survey;
use crate::design::Design;
use crate::plan::Planner;
use crate::population::catalog::Portable as Catalogued;
use crate::population::{PassInput, Population};
use crate::{Error, Options, Request, Result, formats};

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
    /// As [`threshold`](super::threshold()) gives it.
    pub threshold: Rank,
    /// In population order, with no record missing between them.
    pub portions: Vec<Portion>,
    /// What [`header`](super::header) gives.
    pub header: Vec<u8>,
}

impl Task {
    /// The positions of its records.
    pub(super) fn positions(&self) -> Range<u64> {
        let ends = self.portions.first().zip(self.portions.last());
        ends.map_or(0..0, |(first, last)| first.records.start..last.records.end)
    }
}

/// Bytes that other workers have sent to this one.
pub type Chunks<'a> = &'a mut dyn Iterator<Item = Result<Vec<u8>>>;

/// A task that is being done. Doing any of its steps again gives the same result.
pub struct Worker<'a> {
    pub(super) run: Run,
    pub(super) task: &'a Task,
    /// The catalog's entry for the file of each portion.
    entries: &'a [Option<Catalogued>],
    /// That of the whole dataset, unless its header says all.
    pub(super) schema: Option<Arc<dyn Schema>>,
    pub(super) context: Arc<Context>,
    pub(super) design: Design,
    pub(super) keys: Keys,
    /// What its last pass across all its records has found.
    pub(super) survey: Mutex<Option<Survey>>,
}

impl fmt::Debug for Worker<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Worker").field(self.task).finish()
    }
}

impl<'a> Worker<'a> {
    /// It takes the [`entries`](super::entries) of the portions' files, in their order, or none.
    pub fn new(
        task: &'a Task,
        entries: &'a [Option<Catalogued>],
        request: &Request,
        options: &Options,
    ) -> Result<Self> {
        let (run, (design, keys)) = (Run::new(&options.settings)?, offered_design(request)?);
        let schema = formats::restore_schema("the input", &task.header)?.map(Into::into);
        let context = request.context.clone().unwrap_or_default();
        Ok(Self { run, task, entries, schema, context, design, keys, survey: Mutex::default() })
    }

    /// Lets `take` read each file, or each range of one, that holds some of the `picks`. It is also
    /// given the position of the file's first record.
    pub(super) fn read(
        &self,
        picks: impl Picks,
        density: f64,
        mut take: impl FnMut(&mut Population, PassInput<'_>, u64) -> Result<()>,
    ) -> Result<()> {
        let (run, picks) = (&self.run, &mut Queued::new(picks));
        for (at, Portion { file, records, file_records, marks }) in
            self.task.portions.iter().enumerate()
        {
            if !picks.has_one_before(records.end)? {
                continue;
            }
            let mut take_from = |population: &mut Population,
                                 picks: &mut dyn Picks,
                                 own: Range<u64>| {
                check_count(run, population, &own)?;
                let plan = Planner::new(run, population).portion(density);
                let input =
                    PassInput { first: own.start, ..PassInput::new(plan.routes(), picks, density) };
                take(population, input, file_records.start)?;
                check_count(run, population, &own)
            };
            let population = &mut file.open(run, self.entries.get(at).and_then(Option::as_ref))?;
            population.schema = self.schema.as_ref().unwrap_or(&population.schema).clone();
            population.table = population.schema.clone();
            population.origins = Arc::new(self.context.origins(file_records.start));
            if marks.is_empty() {
                take_from(population, picks, file_records.clone())?;
            }
            for &[(start, before), (end, after)] in marks.array_windows() {
                if picks.has_one_before(records.start + after)? {
                    divisible(population)?.narrow_to(start..end, after - before);
                    let own = records.start + before..records.start + after;
                    let earlier = own.start - file_records.start;
                    take_from(population, picks, own)
                        .map_err(|error| renumbered(error, earlier))?;
                }
            }
        }
        Ok(())
    }
}

/// A range of a file numbers its records from its own start, after this many `earlier` ones.
fn renumbered(error: Error, earlier: u64) -> Error {
    let (kind, Some(number)) = (error.kind(), error.offset().and(error.record())) else {
        return error;
    };
    let [wrong, right] = [number, number + earlier].map(|number| format!("record {number},"));
    error.reworded(kind, |text| text.replacen(&wrong, &right, 1)).with_record(number + earlier)
}

/// Fails if the records are known not to be as many as these `positions`.
fn check_count(run: &Run, population: &Population, positions: &Range<u64>) -> Result<()> {
    if population.records()?.is_none_or(|found| found == positions.end - positions.start) {
        return Ok(());
    }
    let changed = |file: &dyn Container| file.file().changed("its number of records changed");
    Err(population.files[0].inspect(run, changed)?)
}
