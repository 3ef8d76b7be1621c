//! Reads records from one file: by a scan, by a fetch of the blocks that hold picks, or by probing.
//!
//! To *mark* bytes is to find their records' boundaries, as bitmaps. To *cut* is to take the picked
//! records out of marked bytes. A *chunk* is the bytes of one job of a scan. A *segment* is the records
//! that start in one block. A *span* is a part of a compressed file that decodes on its own.

mod check;
mod chunks;
mod cut_job;
mod cutter;
mod fetch;
mod fetch_plan;
mod fetch_planner;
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
mod tar_order;
mod validation;

pub(super) use check::check;
pub(super) use chunks::Indexing;
pub(super) use marked::Marked;
pub(super) use probe::why_not_probe;
pub(super) use scan::{count_head, count_preloaded, scan};
pub(super) use scan_job::Purpose;
pub(super) use span_loader::checksum_of_spans;
pub(super) use take::take;
