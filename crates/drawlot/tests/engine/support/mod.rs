//! What the tests share: made-up files, and ways to draw and to judge samples.

pub(crate) mod common;
pub(crate) mod framed_files;
pub(crate) mod laws;
pub(crate) mod packers;
#[cfg(feature = "parquet")]
pub(crate) mod parquet_files;
pub(crate) mod parts;
pub(crate) mod routes;
