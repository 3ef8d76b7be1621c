//! Gives the outputs of a run their names, all together, unless that would replace an input.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use drawlot_blocks::{AtomicFile, ParkedFile, Traffic, Undo, shown};
use drawlot_core::runtime::{Run, WriteTarget};

use super::digest::FileDigest;
use super::numbered::{Finished, Numbered};
use super::record_output::RecordOutput;
use crate::population::{Filter, Population};
use crate::{Message, Result, convert};

/// The places that a run writes.
pub(crate) struct Claims<'a> {
    run: &'a Run,
    inputs: &'a [&'a Population],
    places: BTreeSet<PathBuf>,
}

impl<'a> Claims<'a> {
    pub(crate) fn new(run: &'a Run, inputs: &'a [&'a Population]) -> Self {
        Self { run, inputs, places: BTreeSet::new() }
    }

    /// Fails if `target` is an input, or is written already.
    pub(super) fn add(&mut self, target: WriteTarget) -> Result<()> {
        if target.exists() {
            let mut files = self.inputs.iter().flat_map(|population| &population.files);
            files.try_for_each(|file| file.refuse_as_output(&target))?;
            // Files that a replay passes over are data too.
            for root in self.inputs.iter().filter(|own| own.is_pinned).flat_map(|own| &own.roots) {
                if Filter::new(&self.run.settings)?.would_list(&target, root) {
                    target.refuse_folder(root)?;
                }
            }
        }
        self.run.other_files.refuse(&target)?;
        target.claim(&mut self.places)
    }

    /// As [`add`](Self::add), for a file that is being opened. It warns if that lies in an input folder.
    pub(crate) fn add_path(&mut self, path: &Path) -> Result<()> {
        let run = self.run;
        let (target, filter) =
            (WriteTarget::new(&run.io, path, Traffic::Output)?, Filter::new(&run.settings)?);
        for root in
            self.inputs.iter().flat_map(|population| &population.roots).filter(|_| !target.exists())
        {
            filter.warn_if_listed(&run.reporter, &target, root);
        }
        self.add(target)
    }

    /// Adds a path, and starts the file that is to be there.
    pub(crate) fn create(&mut self, path: &Path) -> Result<AtomicFile> {
        self.add_path(path)?;
        Ok(self.run.io.create(path, Traffic::Output)?)
    }

    /// Adds all the files of an output, whose names were not known when it was opened.
    fn add_numbered(&mut self, numbered: &Numbered) -> Result<()> {
        let run = self.run;
        let target = |number| WriteTarget::new(&run.io, &numbered.path(number), Traffic::Output);
        (0..=numbered.number).try_for_each(|number| self.add(target(number)?))?;
        if target(numbered.number + 1)?.exists() {
            let text = "this file, and any with a higher number, is left from before, and is no part of \
                 this output";
            run.reporter.warn(
                Message::new("leftover-file", text)
                    .in_file(shown(&numbered.path(numbered.number + 1))),
            );
        }
        Ok(())
    }
}

/// Puts every output on disk, and then gives all of them their names, or none.
pub(crate) fn commit(
    run: &Run,
    inputs: &[&Population],
    outputs: Vec<RecordOutput<'_>>,
) -> Result<()> {
    finish(Claims::new(run, inputs), outputs)?.commit(run)
}

/// The files of a run that are whole, and still lack their names.
#[derive(Default)]
pub(crate) struct Unnamed {
    files: Finished,
    /// For a receipt, those of each output's files.
    pub(crate) digests: Vec<Vec<FileDigest>>,
}

/// Puts every output on disk. Its numbered files must keep clear of the `claims`.
pub(crate) fn finish(
    mut claims: Claims<'_>,
    mut outputs: Vec<RecordOutput<'_>>,
) -> Result<Unnamed> {
    let (mut all, run) = (Unnamed::default(), claims.run);
    convert::write_staged(run, &mut outputs)?;
    for output in outputs {
        let numbered = output.numbered.as_deref().filter(|numbered| !numbered.is_discarded);
        numbered.map_or(Ok(()), |numbered| claims.add_numbered(numbered))?;
        if let Some(warning) = output.writer.warning() {
            run.reporter.warn(Message::new("doubtful-output", warning));
        }
        let Finished { open, mut parked, digests } = output.finish()?;
        open.into_iter().try_for_each(|file| all.add(run, file))?;
        all.files.parked.append(&mut parked);
        all.digests.push(digests);
    }
    Ok(all)
}

impl Unnamed {
    pub(crate) fn add(&mut self, run: &Run, mut file: AtomicFile) -> Result<()> {
        file.sync_while(&|| Ok(run.reporter.check_cancelled()?))?;
        self.files.open.push(file);
        Ok(())
    }

    pub(crate) fn commit(self, run: &Run) -> Result<()> {
        // An interrupt also ends the writer of an input pipe, which looks just like the end of the input.
        run.reporter.check_cancelled()?;
        let all = self.files;
        match &run.settings.undo {
            Some(undo) => commit_with(undo, all),
            None if all.open.len() < 2 && all.parked.is_empty() => {
                Ok(all.open.into_iter().try_for_each(AtomicFile::commit)?)
            }
            None => {
                let undo = Undo::default();
                commit_with(&undo, all).map(|()| undo.keep())
            }
        }
    }
}

/// Uploads cannot be taken back, so they come last.
fn commit_with(undo: &Undo, Finished { open, parked, .. }: Finished) -> Result<()> {
    let (uploads, local): (Vec<_>, Vec<_>) = parked.into_iter().partition(ParkedFile::is_upload);
    let commit_one = |file: ParkedFile| undo.commit(vec![file.reopen()?]);
    local.into_iter().try_for_each(commit_one)?;
    undo.commit(open)?;
    Ok(uploads.into_iter().try_for_each(commit_one)?)
}
