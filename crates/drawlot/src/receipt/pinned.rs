//! Lists exactly the files that a receipt has, whatever else their folders hold now.

use std::iter::Peekable;
use std::path::{Path, PathBuf};

use drawlot_blocks::{is_url, shown};
use drawlot_core::runtime::Run;

use super::document::Receipt;
use super::format::FileEntry;
use crate::population::{Folder, ListedInput, Listing, LoggedTable, Unopened, list_folder};
use crate::{Error, ErrorKind, Input, Message, Result};

/// Goes through the files of a receipt, a dataset at a time.
pub(crate) struct PinnedFiles<'a> {
    receipt: &'a Receipt,
    entries: Peekable<Box<dyn Iterator<Item = Result<FileEntry>> + 'a>>,
    /// The inputs that stand for the recorded ones, if the caller has named any.
    others: std::vec::IntoIter<Input>,
    /// Some input has had another name than in the run.
    pub(crate) is_renamed: bool,
}

/// How many files are of some kind, and the name of the first.
#[derive(Default)]
pub(super) struct Several(u64, String);

impl Several {
    pub(super) fn add(&mut self, name: impl FnOnce() -> String) {
        self.0 += 1;
        if self.0 == 1 {
            self.1 = name();
        }
    }

    /// The name of the first, and words that say that there are others `like_it`.
    pub(super) fn first(&self, like_it: &str) -> Option<(&str, String)> {
        let others = if self.0 > 1 {
            format!(", and {} more file(s) {like_it}", self.0 - 1)
        } else {
            String::new()
        };
        (self.0 > 0).then_some((&self.1, others))
    }
}

impl<'a> PinnedFiles<'a> {
    pub(crate) fn new(receipt: &'a Receipt, others: Vec<Input>) -> Result<Self> {
        let (given, recorded) = (others.len(), receipt.head.population.inputs);
        if given > 0 && given != recorded {
            let message = format!(
                "the run had {recorded} input(s), but {given} are named; name one for each, in \
                 order, or none"
            );
            return Err(Error::usage(message).in_file(&receipt.name));
        }
        let entries = (Box::new(receipt.files()) as Box<dyn Iterator<Item = _>>).peekable();
        Ok(Self { receipt, entries, others: others.into_iter(), is_renamed: false })
    }

    /// The files of the next dataset, which has this number.
    pub(crate) fn list(&mut self, run: &Run, dataset: usize) -> Result<Listing> {
        let (mut sources, mut gone, mut added) =
            (Vec::new(), Several::default(), Several::default());
        while let Some(first) = self.next_if(|entry| entry.dataset == dataset)? {
            let input = self.others.next().map_or_else(|| self.recorded_input(&first), Ok)?;
            self.is_renamed |= input.name() != first.input_name();
            if first.folder.is_some() || first.table.is_some() {
                let path = input.into_path().ok_or_else(|| {
                    Error::usage("a stream cannot stand for this folder")
                        .in_file(first.input_name())
                })?;
                if first.table.is_some() {
                    sources.push(ListedInput::Table(LoggedTable::open(run, &path, first.table)??));
                    while self.next_if(|entry| entry.input == first.input)?.is_some() {}
                    continue;
                }
                let mut folder = list_folder(run, &path)?;
                self.keep_pinned(&mut folder, first, &mut gone, &mut added)?;
                sources.push(ListedInput::Folder(folder));
            } else {
                let file = Unopened::of_input(input);
                if file.is_missing() {
                    gone.add(|| file.input.name());
                }
                sources.push(ListedInput::File(file));
            }
        }
        if let Some((name, others)) = gone.first("are too") {
            let message = format!(
                "it is in the receipt, but is gone{others}; if the data has moved, name its \
                 inputs after the receipt"
            );
            return Err(Error::new(ErrorKind::Changed, message).in_file(name));
        } else if sources.is_empty() {
            return Err(self.receipt.senseless("a dataset has no files"));
        }
        if let Some((name, others)) = added.first("are too") {
            let text = format!("it is not in the receipt, so it is passed over{others}");
            run.reporter.note(Message::new("added-file", text).in_file(name));
        }
        Ok(Listing(sources))
    }

    fn next_if(&mut self, is_wanted: impl Fn(&FileEntry) -> bool) -> Result<Option<FileEntry>> {
        self.entries.next_if(|entry| entry.as_ref().map_or(true, &is_wanted)).transpose()
    }

    /// A relative name is looked for here, and then where the run was.
    fn recorded_input(&self, entry: &FileEntry) -> Result<Input> {
        if entry.size.is_none() {
            let message = format!(
                "the run read the stream {:?}; name its inputs after the receipt, with - for \
                 standard input",
                entry.name
            );
            return Err(Error::usage(message).in_file(&self.receipt.name));
        }
        let here = PathBuf::from(entry.input_name());
        let directory = Path::new(&self.receipt.head.directory);
        let there = directory.join(&here);
        // A folder such as `.` is everywhere, so its first file is looked for too.
        let is_only_there = |name: &str| !Path::new(name).exists() && directory.join(name).exists();
        Ok(Input::path(
            if !is_url(&here) && (is_only_there(entry.input_name()) || is_only_there(&entry.name)) {
                there
            } else {
                here
            },
        ))
    }

    /// Leaves in `folder` the files of the input that starts with the entry `first`. Both lists are in
    /// the order of the names.
    fn keep_pinned(
        &mut self,
        folder: &mut Folder,
        first: FileEntry,
        gone: &mut Several,
        added: &mut Several,
    ) -> Result<()> {
        let (input, front) = (first.input, shown(&folder.join(b"")).into_owned());
        let recorded_front =
            first.input_name().strip_suffix('/').unwrap_or(first.input_name()).len() + 1;
        let (mut next, mut is_pinned) = (Some(first), vec![false; folder.len()]);
        let mut at = 0;
        while let Some(entry) = next {
            let wanted = format!("{front}{}", entry.name.get(recorded_front..).unwrap_or_default());
            let name =
                |at: usize| (at < folder.len()).then(|| shown(&folder.path(at)).into_owned());
            while name(at).is_some_and(|name| name < wanted) {
                at += 1;
            }
            match name(at).is_some_and(|name| name == wanted) {
                true => (is_pinned[at], at) = (true, at + 1),
                false => gone.add(|| wanted),
            }
            next = self.next_if(|entry| entry.input == input)?;
        }
        let others = (0..folder.len()).filter(|&at| !is_pinned[at]);
        others.for_each(|at| added.add(|| shown(&folder.path(at)).into()));
        let mut is_pinned = is_pinned.into_iter();
        folder.retain(|_| is_pinned.next() == Some(true));
        folder.is_partial = true;
        Ok(())
    }
}
