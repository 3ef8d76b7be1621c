//! The command as its users run it.

mod bounds;
mod common;
mod compression;
mod contract;
#[cfg(feature = "parquet")]
mod conversion;
mod costs;
mod designs;
mod filters;
mod lecture;
mod live;
mod logs;
mod manual;
#[cfg(all(target_os = "linux", feature = "parquet"))]
mod parquet_memory;
mod receipts;
mod resources;
mod signals;
mod special_files;
mod text;
