//! Building a catalog on many machines. The coordinator lists the files that it lacks, workers
//! index one each into a pack, and an ordinary update then takes those packs over.

use std::path::PathBuf;

use drawlot_core::runtime::Run;

use super::Catalogued;
use crate::population::catalog::{self, Task};
use crate::population::list_files;
use crate::{Access, IndexAction, Inputs, Options, Result};

/// The files that [`catalog`](fn@crate::catalog) would read, each with its place in its catalog.
pub fn uncatalogued(
    inputs: impl Inputs,
    action: IndexAction,
    options: &Options,
) -> Result<Vec<(PathBuf, Catalogued)>> {
    let (run, mut files) = (Run::new(&options.clone().access(Access::Scan).settings)?, Vec::new());
    for folder in list_files(&run, inputs.into_inputs())?.into_folders()? {
        files.extend(catalog::pending(&run, folder, action)?.into_iter().map(Task::into_portable));
    }
    Ok(files)
}

/// Indexes one of those files on a worker. Running it again does no harm.
pub fn catalog_file(
    path: PathBuf,
    place: Catalogued,
    action: IndexAction,
    options: &Options,
) -> Result<()> {
    let run = Run::new(&options.clone().access(Access::Scan).settings)?;
    Task::from_portable(path, place).run_into_pack(&run, action)
}
