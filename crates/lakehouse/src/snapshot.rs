//! One version of a table: its schema and its data files.

use std::fmt::Display;
use std::io::Write;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use byteorder::{LE, ReadBytesExt, WriteBytesExt};
use drawlot_blocks::{Offset, Spool, shown};
use drawlot_core::records::{Every, Picks, Queued};
use drawlot_core::runtime::Run;
use drawlot_core::source::{
    Base, Batch, Column, Container, Opened, ReadSpec, Route, Schema, Sequential, TableVersion,
};
use drawlot_core::{Error, Result};
use drawlot_parquet::{Constant, LoggedBounds, LoggedSchema};

use crate::container::LiveFile;
use crate::damaged;
use crate::deletes::Deletes;
use crate::locations::{FileName, Locations};

/// The values that a file's partition gives to some columns, each after the ID of its column.
pub(crate) type Partition = Vec<(i32, Constant)>;

/// A version of a table. None of its data files is open.
#[derive(Debug)]
pub struct Snapshot {
    pub(crate) version: TableVersion,
    pub(crate) schema: LoggedSchema,
    pub(crate) locations: Locations,
    /// In the order of their names. A table that has none gets one of no rows and no bytes.
    pub(crate) files: Vec<DataFile>,
    pub(crate) partitions: Vec<Partition>,
    /// The files' bounds and lists of deleted rows, which may be too many for memory.
    pub(crate) details: Spool,
}

#[derive(Debug)]
pub(crate) struct DataFile {
    pub(crate) name: FileName,
    pub(crate) size: u64,
    /// How many rows it stores, and how many of them are deleted.
    pub(crate) rows: u64,
    pub(crate) deleted: u64,
    pub(crate) deletes: Vec<Deletes>,
    /// Its place among the snapshot's partitions.
    pub(crate) partition: usize,
    /// The number of the commit that its rows date from.
    pub(crate) sequence: i64,
    /// Their place among the snapshot's details.
    pub(crate) bounds: Range<u64>,
}

impl DataFile {
    /// One with nothing in it.
    pub(crate) fn new(name: FileName) -> Self {
        let (size, rows, deleted, deletes, partition, sequence, bounds) = Default::default();
        Self { name, size, rows, deleted, deletes, partition, sequence, bounds }
    }
}

/// What a log says of one column of a file.
#[derive(Clone, Copy)]
pub(crate) enum Fact {
    Least,
    Most,
    /// Its one byte is 1 if all values are null, and 0 if none is.
    AreAllNull,
}

impl Snapshot {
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

    pub(crate) fn damaged_at(&self, file: &DataFile, cause: impl Display) -> Error {
        damaged(cause).in_file(shown(&self.locations.path(&file.name)))
    }

    /// Opens a data file, with its deleted rows and with these columns.
    pub(crate) fn open_stored(
        &self,
        run: &Run,
        file: &DataFile,
        schema: &LoggedSchema,
    ) -> Result<Box<dyn Container>> {
        schema.open(
            run,
            self.locations.open(run, &file.name)?,
            file.rows,
            &self.partitions[file.partition],
        )
    }

    pub(crate) fn detail(&self, place: &Range<u64>) -> Result<Vec<u8>> {
        let mut bytes = vec![0; (place.end - place.start) as usize];
        self.details.read_at(Offset(place.start), &mut bytes)?;
        Ok(bytes)
    }

    /// Appends to the details a `fact` about the column with this `id`.
    pub(crate) fn add_bound(&mut self, id: i32, fact: Fact, value: &[u8]) -> Result<()> {
        self.details.write_i32::<LE>(id)?;
        self.details.write_u8(fact as u8)?;
        self.details.write_u32::<LE>(value.len() as u32)?;
        Ok(self.details.write_all(value)?)
    }

    /// What is known of the column with this `id` in a `file`.
    pub(crate) fn bounds(&self, file: &DataFile, id: i32) -> Result<LoggedBounds> {
        if let Some((_, value)) = self.partitions[file.partition].iter().find(|own| own.0 == id) {
            let (least, are_all_null) = (Some(value.clone()), Some(*value == Constant::Null));
            return Ok(LoggedBounds { most: least.clone(), least, are_all_null });
        }
        let (mut bounds, all) = (LoggedBounds::default(), self.detail(&file.bounds)?);
        let mut rest = &all[..];
        while !rest.is_empty() {
            let (column, fact, len) =
                (rest.read_i32::<LE>()?, rest.read_u8()?, rest.read_u32::<LE>()?);
            let value = rest.split_off(..len as usize).unwrap_or_default();
            match [Fact::Least, Fact::Most, Fact::AreAllNull][usize::from(fact)] {
                _ if column != id => {}
                Fact::Least => bounds.least = Some(Constant::Bytes(value.into())),
                Fact::Most => bounds.most = Some(Constant::Bytes(value.into())),
                Fact::AreAllNull => bounds.are_all_null = Some(value == [1]),
            }
        }
        Ok(bounds)
    }
}

/// Shows every row of a `file` to `visit`: these `fields`, or the whole record if there are none.
pub(crate) fn scan(
    run: &Run,
    file: &mut dyn Container,
    (schema, fields): (&dyn Schema, &[Column]),
    visit: impl FnMut(&Batch<'_>) -> Result<()> + Send,
) -> Result<()> {
    let spec = ReadSpec {
        schema,
        written: schema,
        fields,
        condition: None,
        wants_records: fields.is_empty(),
        density: 1.0,
        until: None,
        route: Route::Fetch,
        base: Base::default(),
        preloaded: None,
    };
    let picks: &mut dyn Picks = &mut Every::default();
    file.read(run, spec, &mut Queued::new(picks), &Sequential::new(visit))
}
