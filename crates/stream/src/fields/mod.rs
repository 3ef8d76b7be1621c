//! Reads the fields of records: the cells of a table, the members of JSON, and the name of a read.

mod bytes;
mod cell_finder;
mod column;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
mod json;
mod reader;
mod sequences;
mod table;

pub(crate) use column::find_column;
pub(crate) use reader::{FieldReader, Scratch};
pub(crate) use sequences::{count_bases, holds_reads, read_alignment_front, title_word};
