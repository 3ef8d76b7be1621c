//! From picks to records: a merge-scan where records have addresses, a scan where they have none,
//! and probing.

mod chunks;
mod cutter;
mod fetch;
mod itinerary;
mod locate;
mod pairs;
mod pass;
mod pipeline;
mod probe;
mod scan;
mod spans;
mod watch;

pub(crate) use cutter::{Piece, Take, Taken};
pub(crate) use pass::{Pass, extract};
pub(crate) use probe::{Prober, why_not_probe};
pub(crate) use scan::{Extra, Indexing, scan};
pub(crate) use spans::{checksum as span_checksum, job_bytes as span_job_bytes, jobs as span_jobs};
