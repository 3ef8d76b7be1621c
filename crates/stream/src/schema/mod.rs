//! What the text files of one dataset share: their dialect and their header.

mod agreement;
mod bam;
mod by_name;
mod difference;
mod header;
mod interface;
mod projection;
mod provenance;
mod reads;
mod sam;
mod shared_dialect;
mod writer;

pub(super) use header::{TextSchema, terminated};
