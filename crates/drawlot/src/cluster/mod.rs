//! The steps of a sample that many machines draw together. It serves the Spark front, and is no part
//! of the stable interface.
//!
//! The coordinator lists the `files`, workers `survey` those that have no index, the coordinator
//! finds the `threshold`, and workers `extract` their portions.

mod catalog;
mod extract;
mod files;

pub use catalog::{catalog_file, uncatalogued};
pub use drawlot_positions::Rank;
pub use extract::{Portion, Task, extract, extract_catalogued, threshold};
pub use files::{Division, File, count, entries, files, header, list, survey, version};

pub use crate::container::{Mark, Split};
pub use crate::population::catalog::Portable as Catalogued;
