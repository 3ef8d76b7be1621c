//! Stands in for Parquet and Arrow in a build without the `parquet` feature.

use std::path::Path;
use std::sync::Arc;

use drawlot_blocks::Io;
use drawlot_core::Settings;
use drawlot_core::infer::{InferredTable, RowEncoder};
use drawlot_core::runtime::Run;
use drawlot_core::source::{
    CatalogEntry, InputFile, OpenMode, Opened, PartitionType, RecordWriter, Schema, WriteOptions,
};

use crate::{Error, Result};

fn absent() -> Error {
    Error::usage("this drawlot was built without its `parquet` feature")
}

pub(super) fn open(_: &Run, input: InputFile, _: OpenMode) -> Result<Opened> {
    Err(absent().in_file(input.name()))
}

pub(super) fn open_arrow(_: &Run, input: InputFile) -> Result<Opened> {
    Err(absent().in_file(input.name()))
}

pub(super) fn prefetch(_: &Io, _: &Path, _: u64) {}

pub(super) fn is_summary(_: &[u8]) -> bool {
    false
}

pub(super) fn summarised_records(_: &Settings, _: &[u8]) -> Option<u64> {
    None
}

pub(super) fn restore(_: &Run, _: InputFile, _: CatalogEntry<'_>) -> Result<Opened> {
    Err(absent())
}

pub(super) fn restore_schema(_: &str, _: &[u8]) -> Option<Result<Box<dyn Schema>>> {
    None
}

pub(crate) fn writer_of_lines(
    _: &Run,
    _: &[(&str, PartitionType)],
    _: WriteOptions,
) -> Result<Box<dyn RecordWriter>> {
    Err(absent())
}

pub(crate) fn schema_of_json(
    _: &Run,
    _: Arc<InferredTable>,
    _: Option<&dyn Schema>,
    _: &str,
) -> Result<(Box<dyn Schema>, RowEncoder)> {
    Err(absent())
}
