//! What the engine knows of a file, whatever its kind. The kinds themselves are in `containers`.
//!
//! A [`Container`] is one open file of records. Its [`Schema`] is what it has in common with the
//! other files of a dataset, and makes the [`RecordWriter`] for their output.

mod columns;
mod facts;
mod file;
mod gaps;
pub(crate) mod index_file;
mod inspect;
mod interface;
mod kept;
mod mates;
mod partitions;
mod schema;
mod spot_hash;
mod take;
mod writer;

pub(crate) use columns::{Column, Columns, Notation, Values, label_of, list_names};
pub(crate) use facts::{Facts, Lookup, SecondPass, Work};
pub(crate) use file::InputFile;
pub(crate) use gaps::Gaps;
pub(crate) use inspect::{Checked, Inspector, Irregularity};
pub(crate) use interface::{Company, Container, Divisible, Opened, Probeable, StoredIndex};
pub use interface::{IndexAction, Mark, Split};
pub(crate) use kept::{Kept, KeptPages, PagesPlace};
pub(crate) use mates::{Alignment, FirstRead, check_mates, template_name};
pub(crate) use partitions::{PartitionType, Partitions};
pub(crate) use schema::{Schema, unlike_kinds};
pub(crate) use spot_hash::{SPOT_BYTES, spot_hash, spot_hash_of, spots};
pub(crate) use take::{Base, Receive, Route, Take, Taken};
pub(crate) use writer::{RecordWriter, Verbatim, Wish};
