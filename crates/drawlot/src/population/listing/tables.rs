//! Tables of Delta Lake, Iceberg and Hudi. Their Parquet files keep rows that have been deleted or
//! replaced, and only a log says which. So a sample of the folder would be wrong.

use std::fs;
use std::path::Path;

use drawlot_blocks::shown;

use super::folder::Folder;
use crate::{Error, Format, Result};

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
pub(super) fn refuse_tables(folder: &Folder) -> Result<()> {
    let has_parquet_below = |front: &[u8]| {
        let mut below = folder.names().filter(|name| name.starts_with(front));
        below
            .any(|name| Format::from_path(&*String::from_utf8_lossy(name)) == Some(Format::Parquet))
    };
    let own = folder.tables.iter().find(|(front, _)| has_parquet_below(front));
    let own = own.map(|(front, kind)| (shown(&folder.join(front)).into_owned(), *kind));
    let above = || table_above(folder.root()).filter(|_| has_parquet_below(b""));
    let Some((table, kind)) = own.or_else(above) else { return Ok(()) };
    Err(Error::data(format!(
        "{table}: this is a table of {kind}, whose files keep rows that have been deleted or replaced, \
         so a sample of the folder would be wrong; name the files of its current version, or export it"
    )))
}

/// The table that a local directory is a partition of, or holds the data of.
fn table_above(directory: &Path) -> Option<(String, &'static str)> {
    let real = directory.canonicalize().ok()?;
    let is_inner = |path: &&Path| {
        path.file_name()
            .is_some_and(|name| name == "data" || name.as_encoded_bytes().contains(&b'='))
    };
    real.ancestors().take_while(is_inner).filter_map(Path::parent).find_map(|root| {
        let metadata = fs::read_dir(root.join("metadata")).into_iter().flatten().flatten();
        let metadata = metadata.map(|entry| Path::new("metadata").join(entry.file_name()));
        let logs = ["_delta_log", ".hoodie"].into_iter().filter(|log| root.join(log).is_dir());
        let mut names = logs.map(Into::into).chain(metadata);
        let (_, kind) = names.find_map(|name| table_of(name.as_os_str().as_encoded_bytes()))?;
        Some((root.display().to_string(), kind))
    })
}
