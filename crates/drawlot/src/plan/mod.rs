//! Decides how a request is carried out, from what the files' containers know already.
//!
//! The [`Planner`] makes a [`Plan`], which is a list of passes. `draw` runs it, and `explain` prints
//! it. Nothing in this module reads or writes.

mod counting_first;
mod estimates;
mod explain;
mod passes;
mod planner;
mod sample;
mod spill;
#[cfg(test)]
mod tests;

pub use estimates::Estimate;
pub use explain::Explanation;
pub(crate) use explain::one_line;
pub(crate) use passes::{Pass, PicksFrom, Plan, RankBy, Step, record_prediction};
pub(crate) use planner::{NEARLY_A_SCAN, Planner};
pub(crate) use spill::spill_of_algorithm;
