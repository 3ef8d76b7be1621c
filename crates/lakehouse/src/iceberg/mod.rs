//! The log of an Apache Iceberg table, in the versions 1 to 3 of its format.
//!
//! A *metadata file* has the schemas and the snapshots. A snapshot has a *manifest list*, which names *manifests*.
//! Those name the data files, and the *delete files* that say which rows are gone.

mod avro;
mod bounds;
mod delete_files;
mod manifests;
mod metadata;
mod newest;
mod types;

use std::path::Path;

use drawlot_blocks::shown;
use drawlot_core::runtime::Run;
use drawlot_core::source::{TableVersion, iceberg_metadata_stem};
use drawlot_core::{Error, Message, Result};
use drawlot_parquet::{Log, LoggedSchema};

pub(crate) use self::bounds::bounds;
use self::manifests::Manifests;
use self::metadata::Metadata;
use crate::damaged;
use crate::locations::Locations;
use crate::snapshot::{Details, Snapshot};

/// Opens a table by its folder or by one of its metadata files, in the version that is `pinned` if one is.
///
/// If what lies there is no metadata of Iceberg at all, the inner error says why. It may be ordinary data.
pub(crate) fn open(
    run: &Run,
    path: &Path,
    pinned: Option<TableVersion>,
) -> Result<Result<Snapshot>> {
    let current = match iceberg_metadata_stem(&shown(path)).is_some() {
        true => Some((path.to_owned(), None)),
        false => newest::current_metadata(run, path)?,
    };
    let Some((file, doubt)) = current else {
        return Ok(Err(
            damaged("it has no commit, checkpoint or metadata file").in_file(shown(path))
        ));
    };
    let in_file = |error: Error| error.in_file(shown(&file));
    let metadata = match Metadata::read(run, &file)? {
        Ok(metadata) => metadata,
        Err(cause) => return Ok(Err(in_file(damaged(cause)))),
    };
    if let Some(doubt) = doubt.filter(|_| pinned.is_none()) {
        let text = format!("{doubt}, and naming the file silences this");
        run.reporter.warn(Message::new("newest-metadata", text).in_file(shown(&file)));
    }
    let (version, listed) = metadata.version(run, pinned).map_err(in_file)?;
    let list = listed.and_then(|own| own.manifest_list.as_deref());
    let root = newest::folder_of_table(&file, &metadata.location, list);
    let columns = metadata.columns(version.schema).map_err(in_file)?;
    let schema = LoggedSchema::new(&shown(path), Log::Iceberg, columns).map_err(in_file)?;
    let locations = Locations::new(run, root, Some(&metadata.location));
    let mut snapshot = Snapshot::new(version, schema, locations, Details::new(run));
    let deletes = match listed {
        Some(listed) => Manifests::new(&metadata, &mut snapshot).read(run, listed)?,
        None => Vec::new(),
    };
    snapshot.settle(run)?;
    if let Some(file) = snapshot.repeated_file() {
        let text = "its table's log lists this file twice, so its rows count twice, as they do for other readers";
        let name = snapshot.locations.path(&file.name);
        run.reporter.warn(Message::new("duplicate-input", text).in_file(shown(&name)));
    }
    delete_files::apply(run, &metadata, &mut snapshot, &deletes)?;
    Ok(Ok(snapshot))
}
