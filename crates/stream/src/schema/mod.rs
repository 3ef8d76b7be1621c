//! What the text files of one dataset share: their dialect and their header.

mod agreement;
mod bam;
mod header;
mod interface;
mod provenance;
mod sam;
mod shared_dialect;
mod writer;

pub(super) use header::{TextSchema, terminated};
