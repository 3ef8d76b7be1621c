//! Tables of Delta Lake, Iceberg and Hudi, and the outputs of Spark's streaming. Their files keep rows
//! that have been deleted, replaced or never committed, and only a log says which. So a sample of the
//! folder would be wrong.

use std::fs;
use std::path::{Path, PathBuf};

use drawlot_blocks::{Io, is_url, shown};

use super::filter::is_visible;
use super::folder::Folder;
use crate::formats::may_be_in_table;
use crate::{Error, Result};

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
                Self::Delta | Self::Iceberg => name == b"data",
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
        (kind != TableKind::Iceberg || is_iceberg_metadata(&name[at..])).then_some((at, kind))
    })
}

pub(super) fn is_iceberg_metadata(name: &[u8]) -> bool {
    name.ends_with(b".metadata.json") || name.ends_with(b".metadata.json.gz")
}

/// Whether the log of an Iceberg table lies right in the `folder`.
pub(super) fn is_iceberg_table(folder: &Folder) -> bool {
    folder.tables.get(&b""[..]) == Some(&TableKind::Iceberg)
}

/// Fails if some file of `folder` belongs to a table.
pub(super) fn refuse_tables(io: &Io, folder: &Folder) -> Result<()> {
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
    let advice = match kind {
        TableKind::Iceberg => "name the table's own folder, and choose rows with --where",
        _ => "name the files of its current version, or export it",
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
