//! An input that is a table, whose log says which files it has.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use drawlot_blocks::{is_url, shown};
use drawlot_core::runtime::Run;
use drawlot_core::source::TableVersion;

use super::Unopened;
use super::tables::is_iceberg_metadata;
use crate::formats::{Snapshot, open_iceberg};
use crate::{Error, Result};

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
        let (name, snapshot) = match open_iceberg(run, path, pinned)? {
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

    /// Opens the table whose metadata file or local directory this is, if it is one. A prefix must be listed first.
    pub(super) fn at(run: &Run, path: &Path) -> Result<Option<Result<Self>>> {
        let name = shown(path);
        if is_iceberg_metadata(name.as_bytes()) && run.settings.hints.format.is_none() {
            // Ordinary JSON may have such a name too, but hardly in such a folder.
            let is_in_log = name.rsplit('/').nth(1) == Some("metadata");
            return match Self::open(run, path, None)? {
                Err(cause) if is_in_log => Err(cause),
                table => Ok(table.ok().map(Ok)),
            };
        }
        let log = (!is_url(path)).then(|| fs::read_dir(path.join("metadata")).ok()).flatten();
        let mut names = log.into_iter().flatten().flatten().map(|entry| entry.file_name());
        let has_log = names.any(|name| is_iceberg_metadata(name.as_encoded_bytes()));
        has_log.then(|| Self::open(run, path, None)).transpose()
    }

    pub(crate) fn len(&self) -> usize {
        self.snapshot.file_count()
    }

    pub(crate) fn files(&self) -> impl Iterator<Item = Unopened> + use<> {
        let snapshot = self.snapshot.clone();
        (0..self.len()).map(move |at| Unopened::logged(snapshot.clone(), at))
    }
}
