//! Reads the fields of records: the cells of a table, the members of JSON, and the fixed columns of reads,
//! alignments, variants and features.

mod bytes;
mod cell_finder;
mod column;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
mod genomic;
mod json;
mod named;
mod reader;
mod sequences;
mod table;

pub(crate) use column::find_column;
pub(crate) use json::has_field;
pub(crate) use named::{fixed_names, into_operand};
pub use reader::read_json_fields;
pub(crate) use reader::{FieldReader, Scratch};
pub(crate) use sequences::{count_bases, holds_reads, read_alignment_front, title_word};
pub(crate) use table::without_line_end;
