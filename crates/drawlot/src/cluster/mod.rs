//! The steps of a sample that many machines draw together. It serves the Spark front, and is no part
//! of the stable interface.
//!
//! The coordinator lists the `files`, workers `survey` those that have no index, the coordinator
//! leads the `search` for a threshold, and workers `extract` their portions.

mod catalog;
mod context;
mod extract;
mod files;
mod task;
mod threshold;

pub use catalog::{catalog_file, uncatalogued};
pub use context::{Context, context};
pub use drawlot_core::source::{Mark, Split};
pub use drawlot_positions::Rank;
pub use extract::{extract, extract_catalogued};
pub use files::{
    Division, File, check_fields, count, entries, files, header, list, survey, version,
};
pub use task::{Portion, Task};
pub use threshold::{Round, Search, last_needed, quota, search, threshold, units};

pub use crate::population::catalog::Portable as Catalogued;
