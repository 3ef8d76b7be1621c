//! How a table that has a log is named, and which version of it is meant.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

/// What fixes the rows and the columns of a table that has a log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct TableVersion {
    /// The version of Delta Lake, or the snapshot of Iceberg. An Iceberg table that has never been written to has none.
    pub snapshot: Option<i64>,
    /// Only in Iceberg can the schema change while the snapshot stays.
    pub schema: i32,
}

/// What comes before the ending of the `name` of one of Iceberg's metadata files. `None` for any other name.
pub fn iceberg_metadata_stem(name: &str) -> Option<&str> {
    [".gz.metadata.json", ".metadata.json", ".metadata.json.gz"]
        .iter()
        .find_map(|ending| name.strip_suffix(ending))
}

/// The folder and the version in a `path` such as `events@v7`, which is how Delta Lake names a version.
pub fn split_table_version(path: &Path) -> Option<(PathBuf, i64)> {
    let (folder, version) = path.to_str()?.rsplit_once("@v")?;
    Some((folder.into(), version.parse().ok().filter(|_| !folder.is_empty())?))
}
