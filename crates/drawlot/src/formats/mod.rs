//! The one place in the engine that knows the formats and their crates.

#[cfg(not(feature = "lakehouse"))]
mod no_lakehouse;
#[cfg(not(feature = "parquet"))]
mod no_parquet;
mod output_names;
mod registry;
mod synthetic;

#[cfg(feature = "lakehouse")]
pub(crate) use drawlot_lakehouse::{Snapshot, open_table, restore_logged};
#[cfg(feature = "parquet")]
use drawlot_parquet as parquet;
pub(crate) use drawlot_stream::read_json_fields;
#[cfg(not(feature = "lakehouse"))]
pub(crate) use no_lakehouse::{Snapshot, open_table, restore_logged};
#[cfg(not(feature = "parquet"))]
use no_parquet as parquet;
pub(crate) use output_names::check_output_name;
pub(crate) use parquet::schema_of_json;
pub(crate) use registry::{
    has_hidden_index, is_unconfirmed, looks_serial, may_be_in_table, open, prefetch, restore,
    restore_schema, summarised_records,
};
pub(crate) use synthetic::{LONGEST_SYNTHETIC, RecordMaker, synthetic_writer};
