//! Finds out what one input is: a file, a folder of files, or a table.

use std::path::Path;

use drawlot_blocks::{Listed, is_url};
use drawlot_core::runtime::Run;
use drawlot_core::source::{Origin, split_table_version};

use super::filter::Filter;
use super::{Folder, LoggedTable, Unopened, tables, walk};
use crate::{Error, Input, Result};

pub(super) enum Found {
    File(Unopened),
    /// Its files have not been filtered. If a log was looked for in it, the error says why that made no table.
    Folder(Folder, Option<Error>),
    Table(LoggedTable),
}

pub(super) fn look_up(run: &Run, input: Input, filter: &Filter) -> Result<Found> {
    let Origin::Path(path) = &input.0 else { return Ok(Found::File(Unopened::unknown(input))) };
    if let Some(table) = LoggedTable::of_metadata_file(run, path)? {
        return Ok(Found::Table(table));
    }
    let found = if is_url(path) { in_store(run, path) } else { on_disk(run, path, filter) };
    // What has just this name comes before a version of a table.
    if split_table_version(path).is_some()
        && (found.is_err() || !is_url(path) && !path.exists())
        && let Ok(table) = LoggedTable::open(run, path, None)?
    {
        return Ok(Found::Table(table));
    }
    found
}

fn on_disk(run: &Run, path: &Path, filter: &Filter) -> Result<Found> {
    match path.metadata() {
        Ok(found) if found.is_dir() => Ok(match LoggedTable::open(run, path, None)? {
            Ok(table) => Found::Table(table),
            Err(cause) => Found::Folder(walk::directory(path, &filter.exclude)?, Some(cause)),
        }),
        found => Ok(Found::File(Unopened::found(Input::path(path), found.ok()))),
    }
}

/// A table may have millions of objects, which need not be listed. A folder of few costs no request for a log.
fn in_store(run: &Run, url: &Path) -> Result<Found> {
    let mut table = None;
    let listed = run.io.list_if(url, &mut |first_page: &[Listed], is_last| {
        let may_have_log = !is_last || tables::shows_log(&walk::prefix(url, first_page));
        table = may_have_log.then(|| LoggedTable::open(run, url, None));
        matches!(table, None | Some(Ok(Err(_))))
    })?;
    Ok(match (table.transpose()?, listed) {
        (Some(Ok(table)), _) => Found::Table(table),
        (no_table, Some(objects)) => {
            Found::Folder(walk::prefix(url, &objects), no_table.and_then(Result::err))
        }
        (_, None) => Found::File(Unopened::unknown(Input::path(url))),
    })
}
