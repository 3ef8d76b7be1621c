//! From a request and what is known of the input to a way of drawing it, and its predicted cost.

mod cost;
mod explain;
mod method;

pub(crate) use cost::{FetchCost, probe_seconds, scan_seconds};
pub(crate) use explain::explain;
pub use explain::{Cost, Estimate, Explanation};
pub(crate) use method::{Method, choose};
