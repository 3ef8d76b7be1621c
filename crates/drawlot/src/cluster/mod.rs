//! The steps of a sample that many machines draw together. It serves the Spark front, and is no part
//! of the stable interface.
//!
//! | Step | Who | Module |
//! |---|---|---|
//! | list the files, and `survey` those that have no index | the coordinator; workers | `files` |
//! | `search` for the rank that the sample lies below | the coordinator leads, and workers rank their records | `threshold`, `ranking` |
//! | or else bring each group's candidates together, and cut them | workers | `groups` |
//! | take the drawn records out, and write them | workers | `extract` |
//! | record what was read and written | the coordinator | `receipt` |
//!
//! For a shuffle, the cluster sorts the records by their ranks before they are written.
//!
//! Spark does not call the functions `extract`, `extract_catalogued`, `quota`, `threshold` and `units`. They stay because a
//! release had them.

mod catalog;
mod context;
mod extract;
mod files;
mod groups;
mod ranking;
mod receipt;
mod task;
mod threshold;

pub use catalog::{catalog_file, uncatalogued};
pub use context::{Context, context, into_parts, needs_matches};
pub use drawlot_core::source::{Mark, Split};
pub use drawlot_positions::Rank;
pub use extract::{extract, extract_catalogued};
pub use files::{
    Division, File, count, entries, files, header, header_in_order, list, survey, version,
};
pub use groups::{GroupsFound, cut_groups, report_groups};
pub use ranking::{report_fields, units};
pub use receipt::{WrittenPart, relay_warnings, write_receipt};
pub use task::{Chunks, Portion, Task, Worker};
pub use threshold::{Round, Search, last_needed, quota, search, threshold};

pub use crate::population::catalog::Portable as Catalogued;
