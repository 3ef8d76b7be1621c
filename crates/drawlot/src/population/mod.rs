//! Many files as one sequence of records: listing them, holding them to one schema, and running a
//! pass across all of them.

pub(crate) mod catalog;
mod cost;
mod count;
mod drawn;
mod families;
mod file_read;
mod files;
mod first_reads;
mod hold;
mod join;
mod listing;
mod member;
mod mixed;
mod open;
mod origins;
mod peek;
mod prefetch;
mod probe;
mod read;
mod read_in_lanes;

pub(crate) use cost::Taking;
pub(crate) use drawn::DrawnChecks;
pub(crate) use families::{Families, Family};
pub(crate) use files::{Population, odd_count};
pub(crate) use listing::{
    Filter, Folder, ListedInput, Listing, LoggedTable, Unopened, list_files, list_folder,
    refuse_stdin_twice,
};
pub(crate) use member::Member;
pub(crate) use mixed::{MixedRow, MixedSchema};
pub(crate) use origins::{BUILT_IN, Origins};
pub(crate) use prefetch::preloaded_bytes;
pub(crate) use read::{PassInput, Wanted};
