//! Turns directories and prefixes into the files below them.

mod access;
mod descriptions;
mod duplicates;
mod filter;
mod folder;
mod logged;
mod lookup;
mod patterns;
mod tables;
mod unopened;
mod walk;

use std::ffi::OsStr;
use std::io;
use std::path::{Path, PathBuf};

use drawlot_blocks::{is_url, shown};
use drawlot_core::runtime::{Lanes, Run};
use drawlot_core::source::{Origin, Partitions, index_file};

pub(crate) use self::access::SharedAccess;
pub(crate) use self::filter::Filter;
pub(crate) use self::folder::{FileState, Folder};
pub(crate) use self::logged::LoggedTable;
use self::lookup::{Found, look_up};
pub(crate) use self::unopened::{ListingSummary, Unopened};
use crate::{Error, ErrorKind, Input, Message, Result};

/// The most files that the note on descriptions names.
const MOST_NAMED: usize = 5;

/// The inputs in population order.
pub(crate) struct Listing(pub(crate) Vec<ListedInput>);

/// One input, as the caller gave it.
pub(crate) enum ListedInput {
    File(Unopened),
    /// A directory or a prefix.
    Folder(Folder),
    Table(LoggedTable),
}

impl Listing {
    /// Every file, whether it was named or found in a folder.
    pub(crate) fn into_files(self) -> impl Iterator<Item = Unopened> {
        self.0.into_iter().flat_map(|source| -> Box<dyn Iterator<Item = _> + Send> {
            match source {
                ListedInput::File(file) => Box::new(std::iter::once(file)),
                ListedInput::Folder(folder) => {
                    Box::new((0..folder.len()).map(move |at| folder.unopened(at)))
                }
                ListedInput::Table(table) => Box::new(table.files()),
            }
        })
    }

    /// The folders, for a catalog. A single file among the inputs is an error.
    pub(crate) fn into_folders(self) -> Result<Vec<Folder>> {
        let folder = |source| {
            match source {
            ListedInput::Folder(folder) => Ok(folder),
            ListedInput::Table(table) => Err(Error::usage("a table needs no catalog, since its log is one").in_file(table.name)),
            ListedInput::File(file) => Err(Error::usage(
                "--catalog needs a directory or a prefix of data files; leave it out to index a file",
            ).in_file(file.input.name())),
        }
        };
        self.0.into_iter().map(folder).collect()
    }

    /// The directories and prefixes among the inputs.
    pub(crate) fn roots(&self) -> Vec<PathBuf> {
        let root = |source: &ListedInput| match source {
            ListedInput::File(_) => None,
            ListedInput::Folder(folder) => Some(folder.root().to_owned()),
            ListedInput::Table(table) => Some(table.snapshot.root().to_owned()),
        };
        self.0.iter().filter_map(root).collect()
    }

    /// Each input as it was given, after the number of its first file.
    pub(crate) fn inputs(&self) -> Vec<(usize, String)> {
        let mut next = 0;
        let input = |source: &ListedInput| {
            let (files, name) = match source {
                ListedInput::File(file) => (1, file.input.name()),
                ListedInput::Folder(folder) => (folder.len(), shown(folder.root()).into_owned()),
                ListedInput::Table(table) => (table.len(), table.name.clone()),
            };
            next += files;
            (next - files, name)
        };
        self.0.iter().map(input).collect()
    }

    /// The partitions below the folder that holds all the inputs.
    pub(crate) fn partitions(&self) -> Partitions {
        let front = |source: &ListedInput| match source {
            ListedInput::File(file) => file.input.name(),
            ListedInput::Folder(folder) => shown(&folder.join(b"")).into_owned(),
            ListedInput::Table(table) => shown(&table.snapshot.root().join("")).into_owned(),
        };
        let fronts: Vec<_> = self.0.iter().map(front).collect();
        let first = fronts.first().map_or(&[][..], String::as_bytes);
        let shared =
            |front: &String| first.iter().zip(front.as_bytes()).take_while(|(a, b)| a == b).count();
        let common = &first[..fronts.iter().map(shared).min().unwrap_or(0)];
        let common_len = memchr::memrchr(b'/', common).map_or(0, |slash| slash + 1);
        let mut partitions = Partitions { common_len, columns: Vec::new() };
        for (source, front) in self.0.iter().zip(&fronts) {
            partitions.add(front);
            if let ListedInput::Folder(folder) = source {
                let partitioned = folder.names().filter(|name| name.contains(&b'='));
                partitioned.for_each(|name| partitions.add(&shown(&folder.join(name))));
            }
        }
        partitions
    }

    /// Does some `work` that reads all of a file for each, several at once, and delivers the outcomes in order.
    pub(crate) fn scan_each<T: Send>(
        self,
        run: &Run,
        work: impl Fn(Run, Unopened) -> Result<T> + Sync,
        deliver: impl FnMut(&Run, T) -> Result<()> + Send,
    ) -> Result<()> {
        let summary = self.summary();
        self.start_job(run);
        let placed = self.into_files().map(|file| {
            let placement = file.place_to_scan(run, summary);
            Ok((file, placement))
        });
        let work = |run: &Run, file: Unopened| {
            run.reporter.in_file(file.weight(), || work(run.for_one_file(), file))
        };
        Lanes::new(run, summary.lanes(run)).map(placed, work, deliver)
    }

    /// Starts a job that goes once through all the files.
    pub(crate) fn start_job(&self, run: &Run) {
        let weight = |source: &ListedInput| match source {
            ListedInput::File(file) => file.weight(),
            ListedInput::Folder(folder) => (0..folder.len()).map(|at| folder.state(at).size).sum(),
            ListedInput::Table(table) => {
                table.files().map(|file| file.weight()).fold(0, u64::saturating_add)
            }
        };
        let has_stream =
            |source: &ListedInput| matches!(source, ListedInput::File(file) if !file.is_seekable());
        run.reporter.job.start_only_pass(self.summary().files, self.0.iter().map(weight).sum());
        if self.0.iter().any(has_stream) {
            run.reporter.job.plan(None);
        }
    }

    pub(crate) fn summary(&self) -> ListingSummary {
        let mut summary = ListingSummary::default();
        for source in &self.0 {
            match source {
                ListedInput::File(file) => summary.add(1, file.is_remote().then_some(u64::MAX)),
                ListedInput::Folder(folder) => summary.add(folder.len(), folder.largest_object()),
                ListedInput::Table(table) => {
                    table
                        .files()
                        .for_each(|file| summary.add(1, file.is_remote().then(|| file.weight())));
                }
            }
        }
        summary
    }
}

pub(crate) fn list_files(run: &Run, inputs: Vec<Input>) -> Result<Listing> {
    refuse_stdin_twice(&inputs)?;
    let filter = Filter::new(&run.settings)?;
    let (is_alone, mut sources, mut descriptions) = (inputs.len() == 1, Vec::new(), Vec::new());
    let mut last_folder = None;
    for input in inputs {
        // A shell's `*` also matches the indexes that an earlier run left.
        if matches!(&input.0, Origin::Path(path) if !is_alone && is_index(path)) {
            continue;
        }
        let (mut folder, no_table) = match look_up(run, input, &filter)? {
            Found::Folder(folder, no_table) => (folder, no_table),
            Found::File(file) => {
                sources.push(ListedInput::File(file));
                continue;
            }
            Found::Table(table) => {
                sources.push(ListedInput::Table(table));
                continue;
            }
        };
        filter.apply(&run.reporter, &mut folder, &mut descriptions);
        tables::refuse_tables(&run.io, &folder, no_table)?;
        filter::note_pooled_splits(&run.reporter, &folder);
        for output in &run.other_files.outputs {
            output.refuse_folder(folder.root())?;
            filter.warn_if_listed(&run.reporter, output, folder.root());
        }
        let kind = if folder.is_remote() { "prefix" } else { "directory" };
        last_folder = Some((shown(folder.root()).into_owned(), kind));
        if folder.len() > 0 {
            sources.push(ListedInput::Folder(folder));
        }
    }
    if run.settings.table_version.is_some()
        && !sources.iter().any(|own| matches!(own, ListedInput::Table(_)))
    {
        return Err(Error::usage(
            "--table-version needs a table of Delta Lake or Iceberg, and no input is one",
        ));
    } else if !sources.is_empty() {
        note_descriptions(run, &descriptions);
    } else if filter.exclude.is_empty() || !filter.include.is_empty() {
        // With no other files, the descriptions are the data. But someone who has excluded all the
        // data by mistake does not want the README instead.
        let as_source = |path| ListedInput::File(Unopened::unknown(Input::path(path)));
        sources.extend(descriptions.into_iter().map(as_source));
    }
    let given = filter.given();
    match last_folder {
        _ if !sources.is_empty() => {
            duplicates::warn_of_duplicates(&run.reporter, &sources);
            list_index_dir(run, &sources);
            Ok(Listing(sources))
        }
        Some((folder, kind)) if !given.is_empty() => Err(Error::data(format!(
            "no data files are left after {given}; patterns match the path below the \
             {kind}, as in .gitignore"
        ))
        .in_file(&folder)),
        Some((folder, kind)) if is_alone => {
            Err(Error::data(format!("the {kind} holds no data files")).in_file(folder))
        }
        _ => Err(Error::usage("no input files were given")),
    }
}

/// The data files below a directory or a prefix. There are none if it does not exist.
pub(crate) fn list_folder(run: &Run, path: &Path) -> Result<Folder> {
    let filter = Filter::new(&run.settings)?;
    let listed = match is_url(path) {
        true => run
            .io
            .list(path)
            .map(|objects| walk::prefix(path, &objects.unwrap_or_default()))
            .map_err(Error::from),
        false => walk::directory(path, &filter.exclude),
    };
    let mut folder = match listed {
        Err(error) if error.kind() == ErrorKind::Io(io::ErrorKind::NotFound) && !path.exists() => {
            Folder::new(path)
        }
        listed => listed?,
    };
    filter.apply(&run.reporter, &mut folder, &mut Vec::new());
    run.other_files.outputs.iter().try_for_each(|output| output.refuse_folder(path))?;
    Ok(folder)
}

fn note_descriptions(run: &Run, descriptions: &[PathBuf]) {
    if descriptions.is_empty() {
        return;
    }
    let named = descriptions.iter().take(MOST_NAMED).map(|path| shown(path));
    let mut names = named.collect::<Vec<_>>().join(", ");
    if descriptions.len() > MOST_NAMED {
        names += &format!(" and {} more", descriptions.len() - MOST_NAMED);
    }
    run.reporter.note(Message::new(
        "description-left-out",
        format!("{names}: left out, as files that describe the data; --include takes one by name"),
    ));
}

/// One listing of an `--index-dir` in a store shows which files have an index or a catalog. If it
/// fails, each is asked for by name.
fn list_index_dir(run: &Run, sources: &[ListedInput]) {
    let wants_index = run.settings.wants_index();
    if let Some(dir) = run.settings.index_dir.as_ref().filter(|dir| wants_index && is_url(dir))
        && sources.iter().any(|source| matches!(source, ListedInput::Folder(_)))
    {
        let _ = run.io.list(&dir.join(""));
    }
}

pub(crate) fn refuse_stdin_twice(inputs: &[Input]) -> Result<()> {
    if inputs.iter().filter(|input| matches!(input.0, Origin::Stdin)).count() > 1 {
        return Err(Error::usage("standard input can be read only once"));
    }
    Ok(())
}

fn is_index(path: &Path) -> bool {
    Path::new(&*shown(path)).extension() == Some(OsStr::new(index_file::EXTENSION))
        && !path.is_dir()
}
