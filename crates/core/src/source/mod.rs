//! What the engine knows of a file, whatever its kind. The kinds themselves are in `containers`.
//!
//! A [`Container`] is one open file of records. Its [`Schema`] is what it has in common with the
//! other files of a dataset, and makes the [`RecordWriter`] for their output.

mod catalog_entry;
mod columns;
mod cost;
mod facts;
mod file;
mod gaps;
pub mod index_file;
mod inspect;
mod interface;
mod layout;
mod mates;
mod partitions;
mod schema;
mod spot_hash;
mod take;
mod writer;

pub use catalog_entry::{CatalogEntry, CatalogPages, PagesPlace};
pub use columns::{Column, Columns, Notation, Values, label_of, list_names};
pub use cost::Cost;
pub use facts::{Facts, Lookup, SecondPass, Work};
pub use file::{InputFile, Origin};
pub use gaps::Gaps;
pub use inspect::{Checked, Inspector, Irregularity};
pub use interface::{
    Container, Divisible, IndexAction, Mark, OpenMode, Opened, Probeable, Split, StoredIndex,
};
pub use layout::Layout;
pub use mates::{Alignment, FirstRead, check_mates, template_name};
pub use partitions::{PartitionType, Partitions};
pub use schema::{Schema, unlike_kinds};
pub use spot_hash::{SPOT_BYTES, spot_hash, spot_hash_of, spots};
pub use take::{Base, Receive, Route, Take, Taken};
pub use writer::{RecordWriter, Verbatim, WriteOptions};
