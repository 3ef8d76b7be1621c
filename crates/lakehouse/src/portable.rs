//! What another machine needs to read the live rows of one file, without reading the log.

use std::ffi::OsString;
use std::sync::Arc;

use drawlot_core::runtime::Run;
use drawlot_core::source::{Opened, TableVersion};
use drawlot_core::{Error, Result};
use drawlot_parquet::{Log, LoggedColumn, LoggedSchema};

use crate::deletes::Deletes;
use crate::locations::Locations;
use crate::snapshot::{DataFile, Details, Partition, Snapshot};

/// A table is this as JSON. The string is its folder.
type Table = (OsString, TableVersion, Log, Vec<LoggedColumn>);

impl Snapshot {
    /// What [`restore_logged`] needs to know of the table.
    pub(crate) fn portable_table(&self) -> &[u8] {
        self.portable.get_or_init(|| {
            let table: Table =
                (self.root().into(), self.version, self.schema.log(), self.schema.columns().into());
            serde_json::to_vec(&table).expect("it has no maps, so it is valid JSON")
        })
    }

    /// What it needs to know of a `file`: a line of JSON with that and its partition, and then its details.
    pub(crate) fn portable_file(&self, file: &DataFile) -> Result<Vec<u8>> {
        let (mut own, mut details) = (DataFile { partition: 0, ..file.clone() }, Vec::new());
        let listed = own.deletes.iter_mut().filter_map(|deletes| match deletes {
            Deletes::Listed(place) => Some(place),
            Deletes::Vector(..) => None,
        });
        for place in listed.chain([&mut own.bounds]) {
            let start = details.len() as u64;
            details.extend(self.details.get(place)?);
            *place = start..details.len() as u64;
        }
        let line = serde_json::to_vec(&(own, &self.partitions[file.partition])).map_err(garbled)?;
        Ok([&line[..], b"\n", &details].concat())
    }
}

/// Opens a file of a table from what [`Container::logged_entry`](drawlot_core::source::Container::logged_entry) gave.
pub fn restore_logged(run: &Run, file: &[u8], table: &[u8]) -> Result<Opened> {
    let (root, version, log, columns): Table = serde_json::from_slice(table).map_err(garbled)?;
    let mut parts = file.splitn(2, |&byte| byte == b'\n');
    let [line, rest] = [(); 2].map(|()| parts.next().unwrap_or_default());
    let (file, partition): (DataFile, Partition) = serde_json::from_slice(line).map_err(garbled)?;
    let (locations, mut details) = (Locations::new(run, root.into(), None), Details::new(run));
    details.add(rest)?;
    let snapshot =
        Snapshot::new(version, LoggedSchema::new("the table", log, columns)?, locations, details);
    let snapshot = Snapshot { files: vec![file], partitions: vec![partition], ..snapshot };
    Ok(Arc::new(snapshot).file(run, 0))
}

fn garbled(cause: serde_json::Error) -> Error {
    Error::data(format!("a file of the table cannot be handed to a worker ({cause})"))
}
