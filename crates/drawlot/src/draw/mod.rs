//! Runs plans: one file for each kind of job, and one for each kind of pass of a sample.

mod content;
mod execute;
mod get;
mod mates;
mod notations;
mod picks;
mod probe;
mod rank;
mod sample;
mod selection;
mod separated_mates;
mod shortfall;
mod split;
mod values;

pub(crate) use execute::prepare;
pub(crate) use get::{Numbers, get};
pub(crate) use mates::measure_all;
pub(crate) use picks::{seeded_picks, warn_if_too_few};
pub(crate) use sample::{follow, sample};
pub(crate) use values::read_values;
