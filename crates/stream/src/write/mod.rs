//! The writers of the formats whose files are more than a header and the records as they are.

mod array;
mod bam;
mod json;
mod json_rows;
mod rows;
mod tar;

pub(super) use array::ArrayWriter;
pub(super) use bam::BamWriter;
pub(super) use json::{JsonArrayWriter, JsonLinesWriter};
pub(super) use json_rows::json_rows;
pub(crate) use rows::{RowRewriter, Source};
pub(super) use tar::TarWriter;
