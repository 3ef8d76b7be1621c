//! Writes rows as a Parquet file. The `parquet` crate encodes the pages. The footer is written here,
//! so that the schema keeps its stored bytes, and the list of row groups need not stay in memory.

mod categorical;
mod chunk;
mod compress;
mod footer;
mod group;
mod rows;
mod writer;

pub(super) use group::ColumnStyle;
pub(super) use writer::ParquetWriter;
