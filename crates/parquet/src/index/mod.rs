//! The index: the places of all the pages, and the entry points of large ones.
//! `docs/parquet-index-format.md` has the layout.

mod build;
mod page_table;
mod stored;
mod trailer;

pub(super) use build::{verify, write};
pub(super) use page_table::ENTRY as PAGE_TABLE_ENTRY;
pub(super) use stored::{Index, Reader};
pub(super) use trailer::{Trailer, split_summary};
