//! Many files as one sequence of records: listing them, holding them to one schema, and running a
//! pass across all of them.

pub(crate) mod catalog;
mod count;
mod drawn;
mod files;
mod first_reads;
mod held;
mod listing;
mod member;
mod open;
mod pairs;
mod probe;
mod take;
mod take_in_lanes;
mod turn;
mod ways;

pub(crate) use drawn::DrawnChecks;
pub(crate) use files::Population;
pub(crate) use listing::{
    Folder, ListedInput, Listing, Unopened, list_files, names_parquet, refuse_stdin_twice,
};
pub(crate) use member::Member;
pub(crate) use take::Reading;
pub(crate) use ways::preloaded_bytes;
