//! Tables that have a log, for drawlot. Use the `drawlot` crate instead: this one is internal, and may change in
//! any release. `docs/lakehouse.md` describes them for users.
//!
//! Such a table keeps its rows in Parquet *data files*, which never change. Its log says which of them make
//! each version, or *snapshot*, and which of their rows are deleted. The others are the *live* rows.
//!
//! | Module | Does |
//! |---|---|
//! | `delta`, `iceberg` | read a log, and make a [`Snapshot`] of it |
//! | `reading` | lists and reads the files of a log, several at once |
//! | `snapshot`, `deletes`, `locations` | hold its data files, their deleted rows, and where they are |
//! | `container`, `live_rows` | serve the engine, for which a file has only its live rows |
//! | `portable` | hands one such file to another machine |

mod container;
mod deletes;
mod delta;
mod iceberg;
mod live_rows;
mod locations;
mod portable;
mod reading;
mod snapshot;

use std::fmt::Display;
use std::path::Path;

use drawlot_core::runtime::Run;
use drawlot_core::source::TableVersion;
use drawlot_core::{Error, Result};

pub use portable::restore_logged;
pub use snapshot::Snapshot;

/// Opens the table that `path` names, in the version that is `pinned` if one is. Of a table that has both kinds of
/// log, the one of Iceberg is a copy that may lag.
///
/// If no table lies there, the inner error says why. It may be ordinary data.
pub fn open_table(
    run: &Run,
    path: &Path,
    pinned: Option<TableVersion>,
) -> Result<Result<Snapshot>> {
    let opened = delta::open(run, path, pinned).and_then(|delta| match delta {
        Some(snapshot) => Ok(Ok(snapshot)),
        None => iceberg::open(run, path, pinned),
    });
    // No thread may outlive a call, and the next call may come after a fork.
    run.workers.stop();
    Ok(opened?.map(Snapshot::with_some_file))
}

/// The error for a part of a log that makes no sense.
fn damaged(cause: impl Display) -> Error {
    Error::data(format!("the log of this table is damaged ({cause})"))
}

/// Says that an `error` is about the file with this `name`, unless it names another.
fn placed(error: Error, name: &str) -> Error {
    if error.path().is_some() { error } else { error.in_file(name) }
}
