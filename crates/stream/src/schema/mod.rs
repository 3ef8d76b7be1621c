//! What the text files of one dataset share: their dialect and their header.

mod agreement;
mod bam;
mod difference;
mod header;
mod interface;
mod provenance;
mod reads;
mod sam;
mod shared_dialect;
mod writer;

pub(super) use header::{TextSchema, terminated};
