//! The values that `--weight`, `--measure`, `--by` and `--key` read from a record.

mod bytes;
mod column;
#[cfg(fuzzing)]
pub(crate) mod fuzzing;
mod json;
mod reader;
mod sequences;
mod table;
mod value;
mod weight;

pub(crate) use column::find_column;
pub(crate) use reader::{FieldReader, Scratch};
pub(crate) use sequences::{count_bases, holds_reads, read_alignment_front};
