//! The calls that users make. Each opens its outputs, has a plan made, has it run, and commits.

pub(crate) mod check;
pub(crate) mod dataset;
pub(crate) mod generate;
mod imagined;
pub(crate) mod index;
pub(crate) mod iter;
mod lendable;
pub(crate) mod positions;
pub(crate) mod replay;
pub(crate) mod sample;
pub(crate) mod split;
pub(crate) mod tally;
#[cfg(test)]
mod toy_container;
