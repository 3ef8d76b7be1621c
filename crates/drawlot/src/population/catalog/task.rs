//! Indexes one file for a catalog, in this process or on a worker of a cluster.

use std::path::{Path, PathBuf};

use drawlot_blocks::{CostModel, Spool, Traffic, is_url};
use drawlot_core::runtime::{Reporter, Run};
use drawlot_core::source::{InputFile, OpenMode, Opened};

use super::Catalog;
use super::contents::Fit;
use super::entries::{Entries, StoredEntry};
use super::location::Location;
use super::restore::catalog_entry;
use super::writer::{Indexed, Packer};
use crate::population::listing::Unopened;
use crate::{Error, ErrorKind, IndexAction, Input, Result, formats};

/// A file's place in a catalog, in a form that can be sent to another machine.
#[derive(Clone, Debug)]
pub struct Portable {
    /// The catalog's folder.
    pub catalog: PathBuf,
    /// The file's path below the folder of the data. It is empty if the entry is from the log of a table.
    pub name: Vec<u8>,
    /// The bytes of its entry and of its header, if it has an entry that can be of use.
    pub entry: Option<(Vec<u8>, Vec<u8>)>,
}

/// One file that is to be indexed, verified or extended.
pub(crate) struct Task {
    pub(super) file: Unopened,
    location: Location,
    name: Vec<u8>,
    earlier: Option<StoredEntry>,
}

impl Catalog {
    pub(super) fn task(&self, at: usize, action: IndexAction) -> Result<Task> {
        let is_of_use = |fit| match action {
            IndexAction::Verify => true,
            IndexAction::Append => fit == Fit::OtherSize,
            _ => false,
        };
        let earlier = self.slots[at].filter(|slot| is_of_use(slot.fit));
        let earlier = earlier.map(|slot| self.entries.get(slot.entry)).transpose()?;
        let (location, name) = (self.location.clone(), self.folder.name(at).to_vec());
        Ok(Task { file: self.folder.unopened(at), location, name, earlier })
    }

    /// The entry of a file that has one.
    pub(crate) fn portable(&self, at: usize) -> Result<Portable> {
        Ok(self.task(at, IndexAction::Verify)?.into_portable().1)
    }
}

impl Portable {
    /// The `entry` of a file in the log of a table, whose schema is in the `header`.
    pub(crate) fn logged(entry: Vec<u8>, header: Vec<u8>) -> Self {
        Self { catalog: PathBuf::new(), name: Vec::new(), entry: Some((entry, header)) }
    }

    /// Opens the file at `path` from its entry. `None` if it has none, or has another size now.
    pub(crate) fn restore(&self, run: &Run, path: &Path) -> Result<Option<Opened>> {
        let Some((bytes, header)) = self.entry.clone() else { return Ok(None) };
        if self.name.is_empty() {
            return formats::restore_logged(run, &bytes, &header).map(Some);
        }
        let (stored, stamp) = (StoredEntry::new(bytes, header), run.io.stamp(path, Traffic::Data)?);
        if stored.decode()?.state.size != stamp.len {
            return Ok(None);
        }
        let cost_model = if is_url(path) { CostModel::OBJECT_STORE } else { CostModel::SSD };
        let file = InputFile::unopened(path.to_owned(), stamp, run.io.cost_model_or(cost_model));
        let entry = catalog_entry(&Location(self.catalog.as_path().into()), &stored)?;
        formats::restore(run, &run.reporter, file, entry).map(Some)
    }
}

impl Task {
    pub(crate) fn from_portable(
        path: PathBuf,
        Portable { catalog, name, entry }: Portable,
    ) -> Self {
        let earlier = entry.map(|(bytes, header)| StoredEntry::new(bytes, header));
        Self {
            file: Unopened::named(Input::path(path), None),
            location: Location(catalog.into()),
            name,
            earlier,
        }
    }

    pub(crate) fn into_portable(self) -> (PathBuf, Portable) {
        let path = self.file.input.into_path().unwrap_or_default();
        let entry = self.earlier.map(|stored| (stored.bytes, stored.header));
        (path, Portable { catalog: self.location.0.to_path_buf(), name: self.name, entry })
    }

    /// Does the task, and holds up to `memory` bytes of pages. `None` if the file's entry stands as
    /// it is. An error of the kind [`ErrorKind::Index`] says that the entry has failed verification.
    pub(super) fn run(
        self,
        run: &Run,
        action: IndexAction,
        memory: usize,
    ) -> Result<Option<Indexed>> {
        let Opened { mut container, schema } = self.file.open(run, OpenMode::Alone)?;
        let Some(stamp) = container.file().stamp().filter(|_| !container.file().is_stream()) else {
            return Err(Error::usage("only a file can be indexed").in_file(container.file().name()));
        };
        if let (IndexAction::Verify, Some(stored), Some(file)) =
            (action, &self.earlier, container.file().duplicate())
        {
            let then = formats::restore(
                run,
                &Reporter::new(None),
                file,
                catalog_entry(&self.location, stored)?,
            )?
            .schema;
            if !then.is_same_as(&*schema) {
                let problem = "has another header or dialect than the file";
                return Err(self.location.error_about(problem).in_file(container.file().name()));
            }
        }
        let mut pages = Spool::new(&run.io, memory);
        let earlier = self
            .earlier
            .as_ref()
            .map(|stored| catalog_entry(&self.location, stored))
            .transpose()?;
        let summary =
            match container.write_index(run, earlier.map(|entry| (action, entry)), &mut pages) {
                // A file that has done more than grow is indexed anew.
                Err(error) if error.kind() == ErrorKind::Index && action == IndexAction::Append => {
                    pages.clear();
                    container.write_index(run, None, &mut pages)?
                }
                Err(error) if error.kind() == ErrorKind::Index => {
                    return Err(error.in_file(container.file().name()));
                }
                summary => summary?,
            };
        if let Some(earlier) = &self.earlier
            && earlier.decode()?.state == stamp.into()
        {
            return Ok(None);
        }
        Ok(Some(Indexed {
            name: self.name,
            stamp,
            summary,
            header: schema.stored().into_owned(),
            pages,
        }))
    }

    /// Does the task on a worker, and leaves the result as a pack, for an update to take over.
    pub(crate) fn run_into_pack(self, run: &Run, action: IndexAction) -> Result<()> {
        let location = self.location.clone();
        let Some(indexed) = self.run(run, action, run.budget.catalog_entries())? else {
            return Ok(());
        };
        let mut packer = Packer::new(run, location, indexed.stamp, Entries::new(run));
        packer.add(indexed)?;
        packer.seal()
    }
}
