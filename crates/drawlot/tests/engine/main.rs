//! The library as its users call it. One binary, so that the tests link once.

mod compressed;
mod designs;
mod failures;
#[cfg(feature = "parquet")]
mod filters;
mod formats;
mod indexed;
mod outputs;
#[cfg(feature = "parquet")]
mod parquet;
mod populations;
mod seeds;
mod support;
