//! The log of an Apache Iceberg table, in the versions 1 to 3 of its format.
//!
//! A *metadata file* has the schemas and the snapshots. A snapshot has a *manifest list*, which names *manifests*.
//! Those name the data files, and the *delete files* that say which rows are gone.

mod avro;
mod delete_files;
mod manifests;
mod metadata;
mod newest;
mod types;

use std::path::Path;

use drawlot_blocks::shown;
use drawlot_core::runtime::{Run, small_spool};
use drawlot_core::source::TableVersion;
use drawlot_core::{Error, Message, Result};
use drawlot_parquet::LoggedSchema;

use self::manifests::Manifests;
use self::metadata::Metadata;
use crate::damaged;
use crate::locations::{FileName, Locations};
use crate::snapshot::{DataFile, Snapshot};

/// Opens a table by its folder or by one of its metadata files, in the version that is `pinned` if one is.
///
/// If what lies there is no metadata of Iceberg at all, the inner error says why. It may be ordinary data.
pub fn open_iceberg(
    run: &Run,
    path: &Path,
    pinned: Option<TableVersion>,
) -> Result<Result<Snapshot>> {
    let (file, is_guessed) = match newest::stem(&shown(path)).is_some() {
        true => (path.to_owned(), false),
        false => newest::current_metadata(run, path)?,
    };
    let in_file = |error: Error| error.in_file(shown(&file));
    let metadata = match Metadata::read(run, &file)? {
        Ok(metadata) => metadata,
        Err(cause) => return Ok(Err(in_file(damaged(cause)))),
    };
    if is_guessed && pinned.is_none() {
        let text = "this is the table's newest metadata file, so it is read; only the table's catalog knows \
                    whether it was committed, and naming the file silences this";
        run.reporter.warn(Message::new("newest-metadata", text).in_file(shown(&file)));
    }
    let root = newest::folder_of_table(&file, &metadata.location);
    let (version, listed) = metadata.version(run, pinned).map_err(in_file)?;
    let columns = metadata.columns(version.schema).map_err(in_file)?;
    let mut snapshot = Snapshot {
        version,
        schema: LoggedSchema::new(&shown(path), columns).map_err(in_file)?,
        locations: Locations::new(run, root, &metadata.location),
        files: Vec::new(),
        partitions: Vec::new(),
        details: small_spool(&run.io),
    };
    let deletes = match listed {
        Some(listed) => Manifests::new(run, &metadata, &mut snapshot).read(listed)?,
        None => Vec::new(),
    };
    snapshot.files.sort_by(|one, other| one.name.cmp(&other.name));
    // Some writers have logged 0 rows for every file, and such a file would never be drawn from.
    for file in snapshot.files.iter().filter(|file| file.rows == 0) {
        snapshot.open_stored(run, file, &snapshot.schema)?;
    }
    delete_files::apply(run, &metadata, &mut snapshot, &deletes)?;
    if snapshot.files.is_empty() {
        snapshot.partitions.push(Vec::new());
        snapshot.files.push(DataFile::new(FileName::Within("".into())));
    }
    Ok(Ok(snapshot))
}
