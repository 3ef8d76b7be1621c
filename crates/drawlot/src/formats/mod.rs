//! The one place in the engine that knows the crates of the formats.

#[cfg(not(feature = "parquet"))]
mod no_parquet;
mod registry;

#[cfg(feature = "parquet")]
use drawlot_parquet as parquet;
#[cfg(not(feature = "parquet"))]
use no_parquet as parquet;
pub(crate) use parquet::writer_of_lines as parquet_from_lines;
pub(crate) use registry::{
    has_hidden_index, looks_serial, may_be_in_table, open, prefetch, restore, restore_schema,
    summarised_records,
};
