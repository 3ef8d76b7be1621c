//! Runs plans: one file for each operation, and one for each kind of pass of a sample.

mod allocate;
mod allocation_report;
mod by_fields;
mod drawn;
mod execute;
mod get;
mod matches;
mod mates;
mod one_pass;
mod picks;
mod probe;
mod rank;
mod rounds;
mod sample;
mod selection;
mod separated_mates;
mod shortfall;
mod split;
mod tally;

pub(crate) use drawn::Drawn;
pub(crate) use execute::prepare;
pub(crate) use get::{Numbers, get};
pub(crate) use mates::measure_all;
pub(crate) use picks::{seeded_picks, too_few, warn_if_too_few};
pub(crate) use sample::{follow, sample};
pub(crate) use shortfall::{leftovers, report_groups, unshared_keys};
pub(crate) use split::{rank_in_output, report_parts};
pub(crate) use tally::tally;
