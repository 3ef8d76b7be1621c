//! Where records start and end: one file a format, all behind [`Scanner`].

mod cells;
mod csv;
mod dialect;
mod fasta;
mod fastq;
mod fixed;
mod lines;
mod marks;
mod mates;
mod record;
mod scanner;
mod simd;
#[cfg(test)]
mod tests;
mod utf16;

pub(crate) use cells::{Cells, Step};
pub use dialect::Format;
pub(crate) use dialect::{Dialect, Encoding, Newline};
pub(crate) use marks::{Cursor, Marks, Word, words_for};
pub(crate) use mates::{check_mates, read_name};
pub(crate) use record::{Record, RecordNo};
pub(crate) use scanner::{Ending, Findings, Scanner};
pub(crate) use simd::counting_bits;
pub(crate) use utf16::{narrow, to_utf8};
