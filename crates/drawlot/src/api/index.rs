//! Building, verifying and extending the indexes that are kept with files.

use std::path::PathBuf;
use std::time::Instant;

use drawlot_blocks::{is_url, shown};
use drawlot_core::runtime::Run;
use drawlot_core::source::StoredIndex;

use crate::formats::has_hidden_index;
use crate::population::catalog::{Updated, has_catalog, update};
use crate::population::{Folder, ListedInput, Listing, Unopened, list_files};
use crate::{Access, Error, IndexAction, Inputs, Message, Options, Result, Stats};

/// The outcome for one file, or for one catalog.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct IndexReport {
    /// The name of the data file, or of the catalog's directory or prefix.
    pub input: String,
    /// Where the index is; `None` for fixed-width records, which need none. A URL has no secrets here.
    pub path: Option<PathBuf>,
    /// The size of the index.
    pub bytes: u64,
    /// The number of records, and what it cost to find them.
    pub stats: Stats,
}

/// Builds, verifies or extends the index of each file among `inputs`, and stops at the first that
/// fails. An index is kept beside its file as `NAME.dlx`, for Parquet `.NAME.dlx`, or in [`Options::index_dir`].
///
/// Under [`IndexAction::Verify`], a folder that has a [`catalog`] has that verified.
pub fn index(
    inputs: impl Inputs,
    action: IndexAction,
    options: &Options,
) -> Result<Vec<IndexReport>> {
    // Under `Access::Scan` a file is opened afresh, whatever its present index may say.
    let options = &options.clone().access(Access::Scan);
    let mut run = Run::new(&options.settings)?;
    let (mut reports, mut sources) = (Vec::new(), Vec::new());
    for source in list_files(&run, inputs.into_inputs())?.0 {
        match source {
            ListedInput::Folder(folder)
                if action == IndexAction::Verify && has_catalog(&run, &folder) =>
            {
                reports.push(catalog_one(&mut run, folder, action, Instant::now())?);
            }
            ListedInput::Table(table) => table.note_that_it_needs_no_index(&run),
            source => sources.push(source),
        }
    }
    let folder = sources.iter().find_map(|source| match source {
        ListedInput::Folder(folder) if !folder.names().all(has_hidden_index) => {
            Some(shown(folder.root()))
        }
        _ => None,
    });
    if let Some(folder) =
        folder.filter(|_| action != IndexAction::Verify && options.settings.index_dir.is_none())
    {
        run.reporter.note(
            Message::new(
                "index-among-data",
                "each file gets a .dlx file beside it, which Spark and pyarrow take for data; \
             --catalog writes only names that they pass over",
            )
            .in_file(&folder),
        );
    }
    Listing(sources).scan_each(
        &run,
        |run, file| index_one(run, file, action),
        |_, report| {
            reports.push(report);
            Ok(())
        },
    )?;
    Ok(reports)
}

/// Builds the catalog of each directory or prefix among `inputs`, or brings it up to date: only the
/// files that it does not cover are read. With [`IndexAction::Verify`], all of them are.
///
/// A catalog holds the indexes of all the files, in `_drawlot` beside them or in
/// [`Options::index_dir`]. A [`Dataset`](crate::Dataset) finds it unasked, and then opens only the
/// files that it draws from. A build that fails or is killed keeps its finished work for the next.
pub fn catalog(
    inputs: impl Inputs,
    action: IndexAction,
    options: &Options,
) -> Result<Vec<IndexReport>> {
    let (mut started, mut run) =
        (Instant::now(), Run::new(&options.clone().access(Access::Scan).settings)?);
    let folders = list_files(&run, inputs.into_inputs())?.into_folders()?;
    let report = |folder| {
        catalog_one(&mut run, folder, action, std::mem::replace(&mut started, Instant::now()))
    };
    folders.into_iter().map(report).collect()
}

fn catalog_one(
    run: &mut Run,
    folder: Folder,
    action: IndexAction,
    started: Instant,
) -> Result<IndexReport> {
    let input = shown(folder.root()).into_owned();
    let Updated { path, bytes, files, records, read } = update(run, folder, action)?;
    let public = shown(&path).into_owned();
    let done = if action == IndexAction::Verify { "matches all" } else { "covers" };
    let text = format!(
        "{public} ({bytes} bytes) {done} {records} records in {files} files, of which {read} \
         were read"
    );
    run.reporter.note(Message::new("indexed", text));
    let stats = Stats { records: Some(records), ..Stats::of_call(run, started) };
    Ok(IndexReport {
        input,
        path: Some(if is_url(&path) { public.into() } else { path }),
        bytes,
        stats,
    })
}

fn index_one(mut run: Run, file: Unopened, action: IndexAction) -> Result<IndexReport> {
    let started = Instant::now();
    let mut container = file.open_alone(&run)?.container;
    let name = container.file().name().to_owned();
    if container.file().path().is_none() {
        let message = "only a file can be indexed; save the stream first, or sample it as it comes";
        return Err(Error::usage(message).in_file(name));
    }
    let stored = container.maintain_index(&run, action)?;
    let facts = container.facts();
    let (mut path, mut size) = (None, 0);
    if let Some(StoredIndex { path: own, bytes }) = stored {
        let done = match action {
            IndexAction::Verify => "matches all",
            IndexAction::Append => "now covers",
            _ => "covers",
        };
        let (public, records) = (shown(&own).into_owned(), facts.records.unwrap_or(0));
        run.reporter.note(Message::new(
            "indexed",
            format!("{public} ({bytes} bytes) {done} {records} records"),
        ));
        (path, size) = (Some(if is_url(&own) { public.into() } else { own }), bytes);
    }
    let mut stats = Stats::of_call(&mut run, started);
    stats.records = facts.records;
    stats.records_per_block = Some(stats.block_bytes as f64 / facts.record_bytes);
    Ok(IndexReport { input: name, path, bytes: size, stats })
}
