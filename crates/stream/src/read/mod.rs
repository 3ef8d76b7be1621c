//! Reads records from one text file: by a scan, by a fetch of the blocks that hold picks, or by
//! probing.

mod batch;
mod batch_planner;
mod check;
mod chunks;
mod cut_job;
mod cutter;
mod fetch;
mod gaps;
mod last_records;
mod locate;
mod marked;
mod probe;
mod scan;
mod scan_cutting;
mod scan_job;
mod skipping;
mod span_loader;
mod span_planner;
mod take;
mod validation;

pub(super) use check::check;
pub(super) use chunks::Indexing;
pub(super) use marked::Marked;
pub(super) use probe::why_not_probe;
pub(super) use scan::{count_head, count_preloaded, scan};
pub(super) use scan_job::Purpose;
pub(super) use span_loader::checksum_of_spans;
pub(super) use take::take;
