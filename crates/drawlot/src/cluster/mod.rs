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
use xxhash_rust::xxh3::xxh3_64;

use crate::input::{Part, Population};
use crate::run::Run;
use crate::{Access, Dataset, Error, Input, Result};

/// An input as the coordinator saw it.
pub struct File {
    /// Where every worker finds it.
    pub path: PathBuf,
    /// Changes when the file does.
    pub version: u64,
}

/// How the work on one file can be shared.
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
        let path = part.path().ok_or_else(|| {
            Error::usage("workers cannot share a stream; save it to a file first").at(&part.name)
        })?;
        let (version, size) = version_and_size(run, part)?;
        let division = match (part.records, part.end) {
            (Some(records), _) if part.is_addressable() => Division::Records(records),
            (None, Some(end)) => Division::Bytes(part.dialect.header_bytes..end.0),
            _ => Division::Whole,
        };
        Ok((File { path: path.to_owned(), version }, size, division))
    };
    population.parts.iter().map(describe).collect()
}

fn version_and_size(run: &Run, part: &Part) -> Result<(u64, u64)> {
    let stamp = part.device(run)?.stamp();
    let modified = if run.options.trust_index { 0 } else { stamp.modified as u64 };
    Ok((xxh3_64([stamp.len, modified].map(u64::to_le_bytes).as_flattened()), stamp.len))
}

impl File {
    /// Opens it on a worker, as a population of one part.
    fn open(&self, run: &Run) -> Result<Population> {
        let population = Population::open(run, [Input::path(&self.path)])?;
        match &population.parts[..] {
            [part] if version_and_size(run, part)?.0 == self.version => Ok(population),
            parts => Err(parts[0].changed("it was modified")),
        }
    }
}
