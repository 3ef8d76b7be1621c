//! An input that is a table, whose log says which files it has.

use std::path::Path;
use std::sync::Arc;

use drawlot_blocks::shown;
use drawlot_core::runtime::Run;
use drawlot_core::source::{TableVersion, iceberg_metadata_stem};

use super::Unopened;
use crate::formats::{Snapshot, open_table};
use crate::{Error, Message, Result};

pub(crate) struct LoggedTable {
    /// The input as it was given.
    pub(crate) name: String,
    pub(super) snapshot: Arc<Snapshot>,
}

impl LoggedTable {
    /// Opens a table, in the version that is `pinned` if one is. The inner error says why it is none.
    pub(crate) fn open(
        run: &Run,
        path: &Path,
        pinned: Option<TableVersion>,
    ) -> Result<Result<Self>> {
        let (name, snapshot) = match open_table(run, path, pinned)? {
            Ok(snapshot) => (shown(path).into_owned(), Arc::new(snapshot)),
            Err(cause) => return Ok(Err(cause)),
        };
        let settings = &run.settings;
        if !settings.include.is_empty() || !settings.exclude.is_empty() {
            let message = "a table's log says which files it has, so --include and --exclude do not go with it; use --where";
            return Err(Error::usage(message).in_file(name));
        }
        run.other_files
            .outputs
            .iter()
            .try_for_each(|output| output.refuse_folder(snapshot.root()))?;
        Ok(Ok(Self { name, snapshot }))
    }

    /// Opens the Iceberg table whose metadata file this is, if it is one.
    pub(super) fn of_metadata_file(run: &Run, path: &Path) -> Result<Option<Self>> {
        let name = shown(path);
        if iceberg_metadata_stem(&name).is_none() || run.settings.hints.format.is_some() {
            return Ok(None);
        }
        let whole = std::path::absolute(&*name).unwrap_or_else(|_| path.into());
        match Self::open(run, path, None)? {
            // Ordinary JSON may have such a name too, but hardly in such a folder.
            Err(cause) if whole.parent().is_some_and(|own| own.ends_with("metadata")) => Err(cause),
            table => Ok(table.ok()),
        }
    }

    pub(crate) fn note_that_it_needs_no_index(&self, run: &Run) {
        let text = "a table needs no index, since its log is one";
        run.reporter.note(Message::new("index-not-needed", text).in_file(&self.name));
    }

    pub(crate) fn len(&self) -> usize {
        self.snapshot.file_count()
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = Unopened> + use<> {
        let snapshot = self.snapshot.clone();
        (0..self.len()).map(move |at| Unopened::logged(snapshot.clone(), at))
    }
}
