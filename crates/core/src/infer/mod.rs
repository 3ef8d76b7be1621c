//! Gives columns and types to records that have none, so that they can be written in another format.
//! `docs/conversion.md` has the rules.
//!
//! Every such record is first made into JSON. The cells of a table become strings, which are *untyped*:
//! they may stand for numbers or booleans too. No type is chosen that would change a value.

mod json;
mod number;
mod select;
mod table;
mod types;

use std::sync::Arc;

pub use json::{Json, as_text, not_text};
pub use number::is_exact_as_double;
pub use select::Selector;
pub use table::{InferredTable, Scalar, Width};
pub use types::{DataType, Fields, truth_of};

use crate::Result;
use crate::source::RecordWriter;

/// One row as JSON.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub json: Json<'a>,
    pub source: RowSource,
}

/// The kind of file that a row is from, which says how much is known of its types.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum RowSource {
    Json,
    /// CSV or TSV, whose cells are untyped.
    Table,
    /// Parquet or Arrow, whose schema has the types.
    Columnar,
}

/// Appends a row in the form that the writer of an output takes. Any thread may call it.
pub type RowEncoder = Arc<dyn Fn(Row<'_>, &mut Vec<u8>) -> Result<()> + Send + Sync>;

/// How the records of a dataset are made into JSON.
pub struct JsonRows {
    /// It writes each row as one value, in UTF-8.
    pub writer: Box<dyn RecordWriter>,
    /// The columns that are known without any record.
    pub names: Vec<String>,
    /// The rows are those of a table.
    pub is_untyped: bool,
}
