//! What the engine knows of a file, whatever its format.
//!
//! A [`Container`] is one open file of records. Its [`Schema`] is what it has in common with the
//! other files of a dataset, and makes the [`RecordWriter`] for their output.

mod batch;
mod catalog_entry;
mod columns;
mod condition;
mod cost;
mod facts;
mod file;
mod gaps;
pub mod index_file;
mod inspect;
mod interface;
mod layout;
mod mates;
mod mismatches;
mod partitions;
mod pointer;
mod projection;
mod read_spec;
mod reshaping;
mod schema;
mod spot_hash;
mod tables;
mod writer;

pub use batch::{
    BATCH_BYTES, BATCH_RECORDS, Base, Batch, Consumer, JobWorker, Place, Records, Sequential,
    Worker,
};
pub use catalog_entry::{CatalogEntry, CatalogPages, PagesPlace};
pub use columns::{Column, Step, Usage, ValueType, list_names};
pub use condition::{Bounds, Condition};
pub use cost::Cost;
pub use facts::{Facts, Lookup, Part, SecondPass, StoredColumns, Work};
pub use file::{InputFile, Origin};
pub use gaps::Gaps;
pub use inspect::{Checked, Inspector, Irregularity};
pub use interface::{
    Container, Divisible, IndexAction, Mark, OpenMode, Opened, Probeable, Split, StoredIndex,
};
pub use layout::Layout;
pub use mates::{Alignment, FirstRead, Reads, check_mates, template_name};
pub use mismatches::{Joining, Mismatches, clash, match_names};
pub use partitions::{PartitionType, Partitions};
pub use pointer::{LONGEST_POINTER, refuse_pointer};
pub use projection::{Chosen, ComputedType, Projection, Rewriter};
pub use read_spec::{PassPicks, ReadSpec, Route};
pub use reshaping::{Reshaping, Rewritten, Show};
pub use schema::{Schema, unlike_kinds};
pub use spot_hash::{SPOT_BYTES, spot_hash, spot_hash_of, spots};
pub use tables::{TableVersion, iceberg_metadata_stem, split_table_version};
pub use writer::{RecordWriter, Verbatim, WriteOptions};
