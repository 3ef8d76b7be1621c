//! Finds where records start and end. Each format has a file here, and [`Scanner`] is the interface
//! to all of them.

mod bam;
mod cells;
mod comments;
mod csv;
mod dialect;
mod empty_rows;
mod encoding;
mod fasta;
mod fastq;
mod findings;
mod fixed;
mod gff;
mod json_array;
mod lengths;
mod lines;
mod lookahead;
mod marks;
mod paragraphs;
mod picked;
mod plain_row;
mod quote_log;
mod quoting;
mod ranges;
mod record_start;
mod scanner;
mod simd;
mod tar;
pub(crate) mod tar_member;
#[cfg(test)]
mod tests;

pub(crate) use bam::AlignmentHead;
pub(crate) use cells::{Cells, Step};
pub(crate) use dialect::{Dialect, Newline};
pub(crate) use empty_rows::{EmptyRowFilter, is_blank, unmark_blank_rows};
pub(crate) use encoding::{Encoding, narrow, narrow_utf16_into, to_utf8};
pub(crate) use findings::{Ending, Findings};
pub(crate) use gff::shows_feature;
pub(crate) use lengths::until_nul;
pub(crate) use lookahead::Lookahead;
pub(crate) use marks::{Marks, Word, words_for};
pub(crate) use picked::MarkCursor;
pub(crate) use plain_row::PlainRow;
pub(crate) use quoting::Quoting;
pub(crate) use ranges::record_ranges;
pub(crate) use record_start::{OuterLines, StartFinder, StartPattern};
pub(crate) use scanner::Scanner;
pub(crate) use simd::{Kernel, Lanes, Simd, valid, with_popcount};
