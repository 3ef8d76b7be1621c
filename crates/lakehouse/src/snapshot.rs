//! One version of a table: its schema and its data files.

use std::fmt::Display;
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use drawlot_blocks::{Offset, Spool, shown};
use drawlot_core::runtime::{Run, small_spool};
use drawlot_core::source::{Container, Opened, TableVersion};
use drawlot_core::{Error, Result};
use drawlot_parquet::{Constant, Log, LoggedBounds, LoggedColumn, LoggedSchema};
use serde::{Deserialize, Serialize};

use crate::container::LiveFile;
use crate::deletes::Deletes;
use crate::locations::{FileName, Locations};
use crate::reading::for_each_file;
use crate::{damaged, delta, iceberg};

/// No table has so many rows, and those of many tables with fewer can be added up.
const MOST_ROWS: u64 = 1 << 48;
/// The rows of a file that the log has not counted, until the snapshot is [settled](Snapshot::settle).
pub(crate) const UNCOUNTED: u64 = u64::MAX;

/// The values that a file's partition gives to some columns, each after the ID of its column.
pub(crate) type Partition = Vec<(i32, Constant)>;

/// A version of a table. None of its data files is open.
#[derive(Debug)]
pub struct Snapshot {
    pub(crate) version: TableVersion,
    pub(crate) schema: LoggedSchema,
    pub(crate) locations: Locations,
    /// In the order of their names.
    pub(crate) files: Vec<DataFile>,
    pub(crate) partitions: Vec<Partition>,
    pub(crate) details: Details,
    /// What all its files have in common, once one has been made portable.
    pub(crate) portable: OnceLock<Vec<u8>>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DataFile {
    pub(crate) name: FileName,
    pub(crate) size: u64,
    /// How many rows it stores, and how many of them are deleted.
    pub(crate) rows: u64,
    pub(crate) deleted: u64,
    pub(crate) deletes: Vec<Deletes>,
    /// Its place among the snapshot's partitions.
    pub(crate) partition: usize,
    /// The number of the commit that its rows date from. Only Iceberg needs it.
    pub(crate) sequence: i64,
    /// Their place among the snapshot's details. Each kind of log has its own form for them.
    pub(crate) bounds: Range<u64>,
}

impl DataFile {
    /// One with nothing in it.
    pub(crate) fn new(name: FileName) -> Self {
        let (size, rows, deleted, deletes, partition, sequence, bounds) = Default::default();
        Self { name, size, rows, deleted, deletes, partition, sequence, bounds }
    }
}

/// The bounds of files and their lists of deleted rows, which may be too many for memory.
#[derive(Debug)]
pub(crate) struct Details(Spool);

impl Details {
    pub(crate) fn new(run: &Run) -> Self {
        Self(small_spool(&run.io))
    }

    /// Returns the place of the `bytes`.
    pub(crate) fn add(&mut self, bytes: &[u8]) -> Result<Range<u64>> {
        let start = self.0.len();
        self.0.write_all(bytes)?;
        Ok(start..self.0.len())
    }

    pub(crate) fn get(&self, place: &Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = vec![0; (place.end - place.start) as usize];
        self.0.read_at(Offset(place.start), &mut bytes)?;
        Ok(bytes)
    }
}

impl Snapshot {
    /// One that has no files yet.
    pub(crate) fn new(
        version: TableVersion,
        schema: LoggedSchema,
        locations: Locations,
        details: Details,
    ) -> Self {
        let (files, partitions, portable) = Default::default();
        Self { version, schema, locations, files, partitions, details, portable }
    }

    /// The table's folder.
    pub fn root(&self) -> &Path {
        &self.locations.root
    }

    /// How many data files it has. It is at least one.
    pub fn file_count(&self) -> usize {
        self.files.len()
    }

    /// The path and the size of the file with this number.
    pub fn place(&self, file: usize) -> (PathBuf, u64) {
        (self.locations.path(&self.files[file].name), self.files[file].size)
    }

    /// The live rows of the file with this number. Nothing is read until some are picked.
    pub fn file(self: Arc<Self>, run: &Run, file: usize) -> Opened {
        Opened { schema: self.schema.schema(), container: Box::new(LiveFile::new(run, self, file)) }
    }

    /// Puts the files in order once the log has named them all, and makes sure of their numbers of rows.
    pub(crate) fn settle(&mut self, run: &Run) -> Result<()> {
        self.files.sort_by(|one, other| one.name.cmp(&other.name));
        // Some writers have logged 0 rows for every file, and such a file would never be drawn from.
        let doubtful = self.files.iter_mut().filter(|file| matches!(file.rows, 0 | UNCOUNTED));
        let count = |run: &Run, file: &mut DataFile| {
            let logged = Some(file.rows).filter(|&rows| rows != UNCOUNTED);
            file.rows = LoggedSchema::count(run, self.locations.open(run, &file.name)?, logged)?;
            Ok(())
        };
        for_each_file(run, &self.locations.root, doubtful, count, |_, ()| Ok(()))?;
        if let Some(file) = self.files.iter().find(|file| file.deleted > file.rows) {
            return Err(self.damaged_at(file, "it deletes more rows than this file has"));
        }
        match self.files.iter().map(|file| file.rows).fold(0, u64::saturating_add) {
            ..MOST_ROWS => Ok(()),
            _ => Err(damaged("it has too many rows").in_file(shown(self.root()))),
        }
    }

    /// A file that the log lists twice, once the files are in order.
    pub(crate) fn repeated_file(&self) -> Option<&DataFile> {
        self.files.array_windows().find(|[one, next]| one.name == next.name).map(|[one, _]| one)
    }

    /// The engine learns a schema from a file, so a table that has none gets one of no rows and no bytes.
    pub(crate) fn with_some_file(mut self) -> Self {
        if self.files.is_empty() {
            self.partitions.push(Vec::new());
            self.files.push(DataFile::new(FileName::Within("".into())));
        }
        self
    }

    pub(crate) fn damaged_at(&self, file: &DataFile, cause: impl Display) -> Error {
        self.locations.damaged_at(&file.name, cause)
    }

    /// Opens a data file, with its deleted rows and with these columns.
    pub(crate) fn open_stored(
        &self,
        run: &Run,
        file: &DataFile,
        schema: &LoggedSchema,
    ) -> Result<Box<dyn Container>> {
        let input = self.locations.open(run, &file.name)?;
        schema.open(run, input, file.rows, &self.partitions[file.partition])
    }

    /// What is known of a top-level `column` in a `file`.
    pub(crate) fn bounds(&self, file: &DataFile, column: &LoggedColumn) -> Result<LoggedBounds> {
        if let Some((_, value)) =
            self.partitions[file.partition].iter().find(|own| own.0 == column.id)
        {
            let (least, are_all_null) = (Some(value.clone()), Some(*value == Constant::Null));
            return Ok(LoggedBounds { most: least.clone(), least, are_all_null });
        }
        let logged = self.details.get(&file.bounds)?;
        match self.schema.log() {
            Log::Iceberg => iceberg::bounds(&logged, column.id),
            Log::Delta { .. } => Ok(delta::bounds(&logged, file.rows, column)),
        }
    }
}
