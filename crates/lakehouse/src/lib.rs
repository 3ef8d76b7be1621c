//! Tables that have a log, for drawlot. Use the `drawlot` crate instead: this one is internal, and may change in
//! any release. `docs/iceberg.md` describes them for users.
//!
//! Such a table keeps its rows in Parquet *data files*, which never change. Its log says which of them make
//! each version, or *snapshot*, and which of their rows are deleted. The others are the *live* rows.
//!
//! | Module | Does |
//! |---|---|
//! | `iceberg` | reads a log, and makes a [`Snapshot`] of it |
//! | `snapshot`, `deletes`, `locations` | hold its files, their deleted rows, and where they are |
//! | `container`, `live_rows` | serve the engine, for which a file has only its live rows |

mod container;
mod deletes;
mod iceberg;
mod live_rows;
mod locations;
mod snapshot;

use std::fmt::Display;

use drawlot_core::Error;

pub use iceberg::open_iceberg;
pub use snapshot::Snapshot;

/// The error for a part of a log that makes no sense.
fn damaged(cause: impl Display) -> Error {
    Error::data(format!("the log of this Iceberg table is damaged ({cause})"))
}
