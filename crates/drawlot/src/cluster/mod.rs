//! The steps of a sample that many machines draw together. It serves the Spark front, and is no part
//! of the stable interface.
//!
//! The coordinator lists the `files`, workers `survey` those that have no index, the coordinator
//! finds the `threshold`, and workers `extract` their portions.

mod extract;
mod survey;

use std::ops::Range;
use std::path::PathBuf;

pub use drawlot_positions::Rank;
pub use extract::{Portion, Task, extract, threshold};
pub use survey::{Mark, Split, survey};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::input::{Part, Population, expand};
use crate::run::Run;
use crate::{Access, Dataset, Error, Input, Inputs, Options, Result};

/// An input as the coordinator saw it.
#[derive(Debug)]
pub struct File {
    /// Where every worker finds it.
    pub path: PathBuf,
    /// Changes when the file does.
    pub version: u64,
}

/// How the work on one file can be shared.
#[derive(Debug)]
pub enum Division {
    /// By the numbers of its records, of which there are this many.
    Records(u64),
    /// By ranges of these bytes, once they are surveyed.
    Bytes(Range<u64>),
    /// Not at all.
    Whole,
}

/// Each file in population order, with its size and the way to share it.
pub fn files(dataset: &Dataset) -> Result<Vec<(File, u64, Division)>> {
    let Dataset { run, population, .. } = dataset;
    if run.options.interleaved || run.options.access == Access::Probe {
        return Err(Error::usage("a cluster offers neither --interleaved nor --access probe"));
    }
    let describe = |part: &Part| {
        let (path, version) = part.path().zip(part.version(run)).ok_or_else(|| {
            Error::usage("workers cannot share a stream; save it to a file first").at(&part.name)
        })?;
        let size = part.device(run)?.len();
        let division = match (part.records, part.end) {
            (Some(records), _) if part.is_addressable() => Division::Records(records),
            (None, Some(end)) => Division::Bytes(part.dialect.header_bytes..end.0),
            _ => Division::Whole,
        };
        Ok((File { path: path.to_owned(), version }, size, division))
    };
    population.parts.iter().map(describe).collect()
}

/// The files that `inputs` stand for, whatever they hold.
pub fn list(inputs: impl Inputs, options: &Options) -> Result<Vec<PathBuf>> {
    let files = expand(&Run::new(&options.clone().access(Access::Scan))?, inputs.into_inputs())?;
    Ok(files.into_iter().filter_map(Input::into_path).collect())
}

/// A number that is the same wherever the same files are opened. `None` if an input is a stream.
pub fn version(dataset: &Dataset) -> Option<u64> {
    dataset.population.parts.iter().try_fold(0, |earlier, part| {
        Some(xxh3_64_with_seed(&part.version(&dataset.run)?.to_le_bytes(), earlier))
    })
}

/// Counts one file on a worker.
pub fn count(file: &File, options: &Options) -> Result<u64> {
    let run = &Run::new(options)?;
    file.open(run)?.count(run)
}

impl File {
    /// Opens it on a worker, as a population of one part.
    fn open(&self, run: &Run) -> Result<Population> {
        let population = Population::open(run, [Input::path(&self.path)])?;
        match &population.parts[..] {
            [part] if part.version(run) == Some(self.version) => Ok(population),
            parts => Err(parts[0].changed("it was modified")),
        }
    }
}
