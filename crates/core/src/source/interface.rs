//! The trait through which the engine reads a file.

use std::io::Write;
use std::ops::Range;
use std::path::PathBuf;

use drawlot_blocks::{Device, Spool};
use drawlot_positions::Rank;

use super::{
    CatalogEntry, Checked, Consumer, Facts, FirstRead, Gaps, InputFile, PassPicks, ReadSpec, Route,
    Schema, StoredColumns, TableVersion, Work,
};
use crate::records::Picks;
use crate::runtime::{Run, SCANNING_LANE, Workers};
use crate::{Cost, Error, Result};

/// A file that has just been opened.
pub struct Opened {
    pub container: Box<dyn Container>,
    pub schema: Box<dyn Schema>,
}

/// Whether a file is opened with others, which decides how much opening it does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OpenMode {
    Alone,
    /// One of the first files of a population. If opening reads all of it, it is counted too.
    Early,
    /// A later file. It is counted likewise, but fewer of its first records are inspected.
    Late,
}

/// One open file of records. Only the methods that take a [`Run`] may read or write.
///
/// A new kind of file needs the five methods that have no default. The others add abilities.
pub trait Container: Send + Sync {
    fn file(&self) -> &InputFile;

    fn facts(&self) -> Facts;

    /// How it is read, as names and values. A receipt stores them, and a replay must find the same.
    fn reading(&self) -> Vec<(&'static str, String)> {
        Vec::new()
    }

    /// The version of the table that it is read as a file of, if it is.
    fn table_version(&self) -> Option<TableVersion> {
        None
    }

    /// For such a file: what a worker of a cluster must know of it, and of its table.
    fn logged_entry(&self) -> Result<Option<(Vec<u8>, &[u8])>> {
        Ok(None)
    }

    /// The predicted cost of `work`, with nothing cached. For a fetch from a file that is not ready
    /// for lookups, it is the cost once it is. `None` if the cost is unknown or the work impossible.
    /// A file that stores its columns apart reads only these `columns`, if any are given.
    fn cost(&self, work: Work, columns: Option<&StoredColumns>, workers: &Workers) -> Option<Cost>;

    /// Finds the number of records, unless it is known. If it is given `indexes`, it may add a
    /// temporary index to them, which comes back through [`adopt_index`](Self::adopt_index).
    fn count(&mut self, run: &Run, indexes: Option<&mut Spool>) -> Result<()>;

    /// Hands the picked records to `consumer`. Afterwards the number of records is known,
    /// unless the scan was allowed to stop early.
    ///
    /// If an index proves wrong, the container forgets it and the count that came from it, and
    /// fails with [`ErrorKind::Index`](crate::ErrorKind::Index).
    fn read(
        &mut self,
        run: &Run,
        spec: ReadSpec<'_>,
        picks: &mut PassPicks<'_>,
        consumer: &dyn Consumer,
    ) -> Result<()>;

    /// Reads every record, and adds the irregular ones to `checked`, which keeps what was found
    /// even if the file proves unreadable further on.
    fn check(&mut self, run: &Run, _checked: &mut Checked) -> Result<()> {
        self.count(run, None)
    }

    /// The most memory that one thread holds while it reads the file by this route.
    fn lane_bytes(&self, _route: Route) -> usize {
        SCANNING_LANE
    }

    /// Does the slow part of a scan before the picks are known, which is to decode the file into
    /// `buffer`, for [`ReadSpec::preloaded`], and to count its records. Returns the decoded length, or
    /// `None` if that would exceed `limit` or anything is wrong. A scan of the file will find out what.
    fn preload(&mut self, _run: &Run, _buffer: &mut Vec<u8>, _limit: usize) -> Option<usize> {
        None
    }

    /// Takes into use the temporary index that [`count`](Self::count) wrote.
    fn adopt_index(&mut self, _index: Device) {}

    /// Copies a stream to disk and counts it, so that it can be read more than once.
    fn spool(&mut self, _run: &Run) -> Result<()> {
        Err(Error::usage("it cannot be read twice; save it to a file").in_file(self.file().name()))
    }

    /// Why records cannot be looked up now, and the way out if there is one.
    fn why_no_lookup(&self) -> String {
        format!("{} allows no random access", self.file().name())
    }

    /// Builds, verifies or extends the index that is kept with the file. `None` if it needs none.
    fn maintain_index(&mut self, _run: &Run, _action: IndexAction) -> Result<Option<StoredIndex>> {
        Ok(None)
    }

    /// Writes the pages of an index for a catalog, and returns a summary from which the container
    /// can be restored. With an `earlier` index, it verifies that one or extends it.
    fn write_index(
        &mut self,
        _run: &Run,
        _earlier: Option<(IndexAction, CatalogEntry<'_>)>,
        _pages: &mut (dyn Write + Send),
    ) -> Result<Vec<u8>> {
        Err(Error::usage("this kind of file cannot be catalogued").in_file(self.file().name()))
    }

    /// Whether its first record has a field of this name, if records name their own fields.
    fn starts_with_field(&self, _run: &Run, _name: &str) -> Result<bool> {
        Ok(false)
    }

    /// The file's first read, if it holds reads whose mates may be in another file.
    fn first_read(&self) -> Option<FirstRead> {
        None
    }

    /// Asks the scans from now on to find the [`gaps`](Self::gaps).
    fn watch_gaps(&mut self) {}

    /// Where lines that are no records stand among the records, if that is known.
    fn gaps(&self) -> Option<Gaps> {
        Some(Gaps::default())
    }

    /// The file as one that can be probed, or else the reason why it cannot.
    fn probeable(&self) -> Result<&dyn Probeable, String> {
        Err("the bytes beside a record do not show where it starts".into())
    }

    /// The file as one that many machines can scan in ranges, if it is one.
    fn divisible(&mut self) -> Option<&mut dyn Divisible> {
        None
    }

    /// The bytes that hold the records, if the file is [divisible](Self::divisible).
    fn divisible_bytes(&self) -> Option<Range<u64>> {
        None
    }
}

/// A file in which the bytes beside any byte show whether a record starts there.
///
/// The positions of the ranks here count bytes of the population's records, not records. This
/// file's first byte has the position `base`.
pub trait Probeable {
    /// The time that trying one byte takes.
    fn seconds_per_try(&self) -> f64;

    /// Tries those of the `bytes` that lie in this file, and adds to `hits` those that start a record.
    fn probe(
        &self,
        run: &Run,
        base: u64,
        bytes: &mut dyn Picks,
        hits: &mut Vec<Rank>,
    ) -> Result<()>;

    /// Warns if the last records are irregular, as a scan would on reaching them.
    fn check_last_records(&self, run: &Run) -> Result<()>;

    /// Reads the records that start at `hits`, which all lie in this file.
    fn read_hits(&self, run: &Run, base: u64, hits: &[Rank], consumer: &dyn Consumer)
    -> Result<()>;
}

/// A byte at which a record starts or the data ends, and how many surveyed records lie before it.
pub type Mark = (u64, u64);

/// The records that start in a range of bytes.
#[derive(Debug)]
pub struct Split {
    /// The range.
    pub bytes: Range<u64>,
    /// Where to take the first of them to start, instead of guessing.
    pub start: Option<u64>,
    /// The fewest bytes between one mark and the next.
    pub spacing: u64,
}

/// A file of which any range of bytes can be scanned on its own.
pub trait Divisible {
    /// Counts the records of `split`. The marks run from its first record to the first one after
    /// it. There are none if no record seems to start in it.
    fn survey(&mut self, run: &Run, split: &Split) -> Result<Vec<Mark>>;

    /// From now on, the file consists of just these bytes, which must hold this many records.
    fn narrow_to(&mut self, bytes: Range<u64>, records: u64);
}

/// What to do about a file's index.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum IndexAction {
    /// Build it anew.
    #[default]
    Build,
    /// Check it against every byte of the data. If it holds, it takes on the file's present
    /// modification time.
    Verify,
    /// Extend it over what was added to the file, reading only that.
    Append,
}

/// An index that is kept with its file.
pub struct StoredIndex {
    pub path: PathBuf,
    pub bytes: u64,
}
