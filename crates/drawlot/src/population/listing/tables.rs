//! Tables of Delta Lake, Iceberg and Hudi. Their Parquet files keep rows that have been deleted or
//! replaced, and only a log says which. So a sample of the folder would be wrong.

use std::fs;
use std::path::{Path, PathBuf};

use drawlot_blocks::{Io, is_url, shown};

use super::folder::Folder;
use crate::formats::may_be_in_table;
use crate::{Error, Result};

/// Notes the table that the file or directory with this name shows, if it shows one.
pub(super) fn note_table(folder: &mut Folder, name: &[u8]) {
    if let Some((len, kind)) = table_of(name) {
        folder.tables.insert(name[..len].to_vec(), kind);
    }
}

/// The length of the name of the table's own folder, and its kind.
fn table_of(name: &[u8]) -> Option<(usize, &'static str)> {
    let mut start = 0;
    name.split(|&byte| byte == b'/').find_map(|part| {
        let at = start;
        start += part.len() + 1;
        match part {
            b"_delta_log" => Some((at, "Delta Lake")),
            b".hoodie" => Some((at, "Hudi")),
            b"metadata" if is_iceberg_metadata(&name[at..]) => Some((at, "Iceberg")),
            _ => None,
        }
    })
}

fn is_iceberg_metadata(name: &[u8]) -> bool {
    name.ends_with(b".metadata.json") || name.ends_with(b".metadata.json.gz")
}

/// Fails if some Parquet file of `folder` belongs to a table.
pub(super) fn refuse_tables(io: &Io, folder: &Folder) -> Result<()> {
    let has_data_below =
        |front: &[u8]| folder.names().any(|name| name.starts_with(front) && may_be_in_table(name));
    let own = folder.tables.iter().find(|(front, _)| has_data_below(front));
    let own = own.map(|(front, kind)| (shown(&folder.join(front)).into_owned(), *kind));
    let above = || has_data_below(b"").then(|| table_above(io, folder.root()))?;
    let Some((table, kind)) = own.or_else(above) else { return Ok(()) };
    let message = format!(
        "this is a table of {kind}, whose files keep rows that have been deleted or replaced, \
         so a sample of the folder would be wrong; name the files of its current version, or export it"
    );
    Err(Error::data(message).in_file(table))
}

/// The table that a folder is a partition of, or holds the data of.
fn table_above(io: &Io, folder: &Path) -> Option<(String, &'static str)> {
    let real = if is_url(folder) { folder.to_owned() } else { folder.canonicalize().ok()? };
    let marks = |inner: &Path| match inner.file_name()?.as_encoded_bytes() {
        // Each mark costs a request, and Hudi never has a folder of this common name.
        b"data" if is_url(folder) => Some(&["_delta_log/", "metadata/"][..]),
        name if name == b"data" || name.contains(&b'=') => {
            Some(&["_delta_log/", ".hoodie/", "metadata/"][..])
        }
        _ => None,
    };
    let roots = real.ancestors().map_while(|inner| inner.parent().zip(marks(inner)));
    // The parent of a bucket is no URL.
    roots.filter(|(root, _)| is_url(root) == is_url(folder)).find_map(|(root, marks)| {
        let (_, kind) =
            marks.iter().flat_map(|mark| entries(io, &root.join(mark))).find_map(|path| {
                table_of(path.strip_prefix(root).ok()?.as_os_str().as_encoded_bytes())
            })?;
        Some((shown(root).into_owned(), kind))
    })
}

/// What lies in a directory or below a prefix. One that may not be listed shows nothing.
fn entries(io: &Io, folder: &Path) -> Vec<PathBuf> {
    if is_url(folder) {
        return io.list(folder).into_iter().flatten().flatten().map(|object| object.url).collect();
    }
    let found = fs::read_dir(folder).ok().map(|found| found.flatten().map(|entry| entry.path()));
    found.into_iter().flat_map(|found| found.chain([folder.to_owned()])).collect()
}
