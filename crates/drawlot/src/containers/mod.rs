//! The kinds of file that drawlot reads, one folder each. This is the only place that knows them.

mod registry;
mod text;

pub(crate) use registry::{
    INDEX_EXTENSION, looks_serial, open, prefetch, restore, summarised_records,
};
#[cfg(fuzzing)]
pub(crate) use text::fuzzing as text_fuzzing;
