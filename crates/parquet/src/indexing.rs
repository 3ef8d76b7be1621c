//! Building and verifying the index that is kept with a file, or in a catalog.

use std::io::{self, Write};
use std::path::Path;

use drawlot_core::runtime::Run;
use drawlot_core::source::index_file::Location;
use drawlot_core::source::{CatalogEntry, IndexAction, StoredIndex, index_file};
use drawlot_core::{Error, Result};

use super::file::ParquetFile;
use super::index::{self, Index, Trailer};

/// Writes the body of an index. If there is an `earlier` one, it must say the same.
fn renew(
    run: &Run,
    file: &ParquetFile,
    earlier: Option<&Index>,
    out: &mut (dyn Write + Send),
) -> Result<Trailer> {
    run.ledger.add_scan(file.outline.stored / file.block_size);
    file.read(run, file.own_schema(run)?.view()?.stored(), |source| match earlier {
        Some(earlier) => index::verify(source, earlier, out),
        None => index::write(source, out),
    })
}

/// Does what `action` says with the index of `file`, which must have a path. A Parquet file cannot
/// simply grow, so to append is to build.
pub(super) fn maintain(run: &Run, file: &ParquetFile, action: IndexAction) -> Result<StoredIndex> {
    let data = file.input.path().unwrap_or(Path::new(""));
    let write_index = || {
        let earlier = match action {
            IndexAction::Verify => Some(
                Index::find(run, data)?.ok_or_else(|| Error::index("it has no index to verify"))?,
            ),
            _ => None,
        };
        let path = match earlier.as_ref().map(|earlier| &earlier.place) {
            Some(Location::File(path)) => path.clone(),
            _ => Index::possible_paths(&run.settings, data).swap_remove(0),
        };
        // An index that is up to date is not written, so it can be verified where it is read-only.
        let modified = file.input.stamp().map(|stamp| stamp.modified);
        let trailer =
            if earlier.as_ref().is_some_and(|earlier| Some(earlier.trailer.modified) == modified) {
                renew(run, file, earlier.as_ref(), &mut io::sink())?
            } else {
                let mut out = index_file::create_for(run, &file.input, &path)?;
                let trailer = renew(run, file, earlier.as_ref(), &mut out)?;
                out.write_all(&trailer.encode())?;
                out.commit().map(|()| trailer)?
            };
        Ok(StoredIndex { path, bytes: trailer.body_len + Trailer::LEN as u64 })
    };
    write_index().map_err(|error| index_file::with_way_out(file.input.name(), error))
}

/// See [`Container::write_index`](drawlot_core::source::Container::write_index).
pub(super) fn write_for_catalog(
    run: &Run,
    file: &ParquetFile,
    earlier: Option<(IndexAction, CatalogEntry<'_>)>,
    pages: &mut (dyn Write + Send),
) -> Result<Vec<u8>> {
    let earlier = earlier.filter(|(action, _)| *action == IndexAction::Verify);
    let earlier = earlier.map(|(_, entry)| Index::entry(&entry)).transpose()?;
    Ok([file.column_sizes.bytes(), &renew(run, file, earlier.as_ref(), pages)?.encode()].concat())
}
