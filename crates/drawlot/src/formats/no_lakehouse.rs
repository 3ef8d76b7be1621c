//! Stands in for the logs of tables in a build without the `lakehouse` feature.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use drawlot_blocks::shown;
use drawlot_core::runtime::Run;
use drawlot_core::source::{Opened, TableVersion};

use crate::{Error, Result};

pub(crate) enum Snapshot {}

impl Snapshot {
    pub(crate) fn root(&self) -> &Path {
        match *self {}
    }

    pub(crate) fn file_count(&self) -> usize {
        match *self {}
    }

    pub(crate) fn place(&self, _: usize) -> (PathBuf, u64) {
        match *self {}
    }

    pub(crate) fn file(self: Arc<Self>, _: &Run, _: usize) -> Opened {
        match *self {}
    }
}

pub(crate) fn open_table(
    _: &Run,
    path: &Path,
    _: Option<TableVersion>,
) -> Result<Result<Snapshot>> {
    Ok(Err(lacking().in_file(shown(path))))
}

pub(crate) fn restore_logged(_: &Run, _: &[u8], _: &[u8]) -> Result<Opened> {
    Err(lacking())
}

fn lacking() -> Error {
    Error::data(
        "this drawlot was built without its `lakehouse` feature, which reads Delta Lake and Iceberg tables",
    )
}
