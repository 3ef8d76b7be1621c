//! The kinds of file that drawlot reads, one folder each. This is the only place that knows them.

#[cfg_attr(not(feature = "parquet"), path = "no_parquet.rs")]
mod parquet;
mod registry;
mod text;

pub(crate) use parquet::writer_of_lines as parquet_from_lines;
pub(crate) use registry::{
    looks_serial, open, prefetch, restore, restore_schema, summarised_records,
};
#[cfg(fuzzing)]
pub(crate) use text::fuzzing as text_fuzzing;
