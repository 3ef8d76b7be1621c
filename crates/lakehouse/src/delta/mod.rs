//! The log of a Delta Lake table.
//!
//! Each version has a *commit*: a file of *actions*, which add and remove data files, or replace the table's
//! *metadata* or its *protocol*. A *checkpoint* has the actions that make up one version, some of them perhaps in *sidecars*.
//!
//! The crate `delta_kernel` is not used, for the reasons in `docs/architecture.md`.

mod actions;
mod replay;
mod segment;
mod statistics;
mod types;
mod values;
mod vectors;

use std::path::Path;

use drawlot_blocks::{is_url, shown};
use drawlot_core::runtime::Run;
use drawlot_core::source::{TableVersion, split_table_version};
use drawlot_core::{Message, Result};
use drawlot_parquet::LoggedSchema;
use serde::Deserialize;

use self::replay::Replay;
use self::segment::{LogFiles, Segment};
pub(crate) use self::statistics::bounds;
use crate::locations::Locations;
use crate::reading::Started;
use crate::snapshot::Snapshot;
use crate::{damaged, placed};

/// Opens a table by its folder, whose name may have `@v` and a version after it. `None` if there is no log.
pub(crate) fn open(
    run: &Run,
    path: &Path,
    pinned: Option<TableVersion>,
) -> Result<Option<Snapshot>> {
    let is_absent = || {
        if is_url(path) { run.io.list_if(path, &mut |_, _| false).is_err() } else { !path.exists() }
    };
    let (root, named) = match split_table_version(path).filter(|_| is_absent()) {
        Some((root, version)) => (root, Some(version)),
        None => (path.to_owned(), None),
    };
    let Some(log) = LogFiles::list(run, &root)? else { return Ok(None) };
    let asked = run.settings.table_version.or(named);
    if let Some(lost) = log.lost_version().filter(|_| asked.is_none() && pinned.is_none()) {
        let text = format!(
            "its log has a checksum file of version {lost} but not that commit, so an older version is read"
        );
        run.reporter.warn(Message::new("lost-commit", text).in_file(shown(path)));
    }
    let segment = log.segment(asked, pinned);
    let snapshot = segment.and_then(|segment| read(run, &segment, Locations::new(run, root, None)));
    snapshot.map(Some).map_err(|error| placed(error, &shown(path)))
}

fn read(run: &Run, segment: &Segment, locations: Locations) -> Result<Snapshot> {
    let Replay { protocol, metadata, files, partitions, details, .. } =
        Replay::of(run, segment, &locations)?;
    let protocol = protocol.ok_or_else(|| damaged("it has no protocol"))?;
    let metadata = metadata.ok_or_else(|| damaged("it has no metadata"))?;
    let (log, columns) = types::columns(&metadata, &protocol)?;
    let partitions = types::partitions(&metadata, &columns, partitions)?;
    let version = TableVersion { snapshot: Some(segment.version), schema: 0 };
    let schema = LoggedSchema::new(&shown(&locations.root), log, columns)?;
    let mut snapshot =
        Snapshot { files, partitions, ..Snapshot::new(version, schema, locations, details) };
    snapshot.settle(run)?;
    if let Some(file) = snapshot.repeated_file() {
        return Err(snapshot.damaged_at(file, "it has this file twice"));
    }
    check_total(run, segment, &snapshot)?;
    Ok(snapshot)
}

/// A commit that is cut between two lines looks whole, but a writer may leave the number of files beside it.
fn check_total(run: &Run, segment: &Segment, snapshot: &Snapshot) -> Result<()> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Checksum {
        num_files: usize,
    }
    let Some(name) = &segment.checksum else { return Ok(()) };
    let bytes = Started::new(run, snapshot.locations.open(run, name)?)?.into_bytes(run)?;
    let found = snapshot.files.len();
    if let Ok(Checksum { num_files }) = serde_json::from_slice(&bytes)
        && num_files != found
    {
        let text = format!(
            "its version should have {num_files} data file(s), but lists {found}, so its log may be damaged"
        );
        run.reporter.warn(Message::new("wrong-file-total", text).in_file(shown(snapshot.root())));
    }
    Ok(())
}
