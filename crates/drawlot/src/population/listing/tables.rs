//! Tables of Delta Lake, Iceberg and Hudi, and the outputs of Spark's streaming. Their files keep rows
//! that have been deleted, replaced or never committed, and only a log says which. So a folder that
//! has such files is refused here, unless it has been opened as a table by its log.

use std::fs;
use std::path::{Path, PathBuf};

use drawlot_blocks::{Io, is_url, shown};
use drawlot_core::source::iceberg_metadata_stem;

use super::filter::is_visible;
use super::folder::Folder;
use crate::formats::may_be_in_table;
use crate::{Error, ErrorKind, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TableKind {
    Delta,
    Hudi,
    Iceberg,
    SparkStream,
}

impl TableKind {
    const ALL: [Self; 4] = [Self::Delta, Self::Hudi, Self::Iceberg, Self::SparkStream];

    fn name(self) -> &'static str {
        match self {
            Self::Delta => "Delta Lake",
            Self::Hudi => "Hudi",
            Self::Iceberg => "Iceberg",
            Self::SparkStream => "Spark Structured Streaming (see its _spark_metadata)",
        }
    }

    /// Whether drawlot reads its log.
    fn is_read(self) -> bool {
        matches!(self, Self::Delta | Self::Iceberg)
    }

    /// The folder in which it keeps its log.
    fn log(self) -> &'static str {
        match self {
            Self::Delta => "_delta_log",
            Self::Hudi => ".hoodie",
            Self::Iceberg => "metadata",
            Self::SparkStream => "_spark_metadata",
        }
    }

    /// Whether a file with this name may hold its rows.
    fn may_have(self, name: &[u8]) -> bool {
        self == Self::SparkStream || may_be_in_table(name)
    }

    /// Whether it is likely to keep files below a folder with this name.
    fn often_has_folder(self, name: &[u8]) -> bool {
        let is_date = name.iter().all(|byte| byte.is_ascii_digit() || *byte == b'-');
        name.contains(&b'=')
            || match self {
                // Under column mapping its folders have two random characters.
                Self::Delta => name == b"data" || name.len() == 2,
                Self::Iceberg => name == b"data",
                Self::Hudi => is_date,
                Self::SparkStream => false,
            }
    }
}

/// Notes the table that the file or directory with this name shows, if it shows one.
pub(super) fn note_table(folder: &mut Folder, name: &[u8]) {
    if let Some((len, kind)) = table_of(name) {
        folder.tables.insert(name[..len].to_vec(), kind);
    }
}

/// The length of the name of the table's own folder, or of its partition, and its kind.
fn table_of(name: &[u8]) -> Option<(usize, TableKind)> {
    let mut start = 0;
    name.split(|&byte| byte == b'/').find_map(|part| {
        let at = start;
        start += part.len() + 1;
        let kind = match part.starts_with(b".hoodie_partition_metadata") {
            true => TableKind::Hudi,
            false => TableKind::ALL.into_iter().find(|kind| kind.log().as_bytes() == part)?,
        };
        (kind != TableKind::Iceberg
            || iceberg_metadata_stem(&String::from_utf8_lossy(name)).is_some())
        .then_some((at, kind))
    })
}

/// Whether a log that drawlot reads seems to lie right in the `folder`.
pub(super) fn shows_log(folder: &Folder) -> bool {
    folder.tables.get(&b""[..]).is_some_and(|kind| kind.is_read())
}

/// Fails if some file of `folder` belongs to a table. `no_table` says why its own log could not be read, if it has one.
pub(super) fn refuse_tables(io: &Io, folder: &Folder, no_table: Option<Error>) -> Result<()> {
    let has_rows = |front: &[u8], kind: TableKind| {
        folder.names().any(|name| name.starts_with(front) && kind.may_have(name))
    };
    let own = folder.tables.iter().find(|(front, kind)| has_rows(front, **kind));
    let own = own.map(|(front, kind)| (shown(&folder.join(front)).into_owned(), *kind));
    let above = || {
        let kinds: Vec<_> =
            TableKind::ALL.into_iter().filter(|&kind| has_rows(b"", kind)).collect();
        table_above(io, folder.root(), &kinds)
    };
    let Some((table, kind)) = own.or_else(above) else { return Ok(()) };
    if let Some(cause) = no_table.filter(|_| shows_log(folder)) {
        let reworded = |text: &str| {
            format!("{text}, and only the log says which rows of its files are deleted")
        };
        return Err(cause.reworded(ErrorKind::Data, reworded));
    }
    let advice = match kind.is_read() {
        true => "name the table's own folder, and choose rows with --where",
        false => "name the files of its current version, or export it",
    };
    let message = format!(
        "this is a table of {}, whose files keep rows that are deleted, replaced or uncommitted, \
         so a sample of the folder would be wrong; {advice}",
        kind.name()
    );
    Err(Error::data(message).in_file(table))
}

/// The table of one of these `kinds` that a folder is a partition of, or holds the data of.
fn table_above(io: &Io, folder: &Path, kinds: &[TableKind]) -> Option<(String, TableKind)> {
    let is_remote = is_url(folder);
    let real = if is_remote { folder.to_owned() } else { folder.canonicalize().ok()? };
    let mut kinds = kinds.to_vec();
    for inner in real.ancestors() {
        let name = inner.file_name()?.as_encoded_bytes();
        // The parent of a bucket is no URL.
        let root = inner.parent().filter(|root| is_url(root) == is_remote && is_visible(name))?;
        // In a store, each look costs a request.
        kinds.retain(|kind| !is_remote || kind.often_has_folder(name));
        let mut logs = kinds.iter().flat_map(|kind| entries(io, &root.join(kind.log()).join("")));
        let table = logs.find_map(|path| {
            table_of(path.strip_prefix(root).ok()?.as_os_str().as_encoded_bytes())
        });
        if let Some((_, kind)) = table {
            return Some((shown(root).into_owned(), kind));
        }
    }
    None
}

/// What lies in a directory or below a prefix. One that may not be listed shows nothing.
fn entries(io: &Io, folder: &Path) -> Vec<PathBuf> {
    if is_url(folder) {
        return io.list(folder).into_iter().flatten().flatten().map(|object| object.url).collect();
    }
    let found = fs::read_dir(folder).ok().map(|found| found.flatten().map(|entry| entry.path()));
    found.into_iter().flat_map(|found| found.chain([folder.to_owned()])).collect()
}
