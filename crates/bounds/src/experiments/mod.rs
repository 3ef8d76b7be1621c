//! One file an experiment. Each measures rows, judges them, and lays them out as a table and plots.

mod blocks;
mod direct;
mod draws;
mod passes;
mod resources;
mod rounds;
mod spill;
mod steps;

use drawlot::Result;

use crate::check::Check;
use crate::lab::Lab;
use crate::plot::Plot;
use crate::table::Table;

type Experiment = fn(&mut Lab) -> Result<Section>;

/// `direct` is last because some systems skip it, and that must not shift the others' seeds.
pub(crate) const ALL: [(&str, Experiment); 8] = [
    ("blocks read", blocks::run),
    ("draws", draws::run),
    ("rounds and collisions", rounds::run),
    ("steps", steps::run),
    ("one-pass methods", passes::run),
    ("spills", spill::run),
    ("time and memory", resources::run),
    ("direct I/O on a real file", direct::run),
];

/// What an experiment found.
pub(crate) struct Section {
    pub(crate) title: &'static str,
    pub(crate) about: &'static str,
    /// What is particular to this run. It may hold file names.
    pub(crate) remark: Option<String>,
    pub(crate) table: Table,
    pub(crate) plots: Vec<Plot>,
    pub(crate) checks: Vec<Check>,
}

/// `first`, then each `factor` times the one before, up to `last`.
fn ladder(first: u64, factor: u64, last: u64) -> impl Iterator<Item = u64> + Clone {
    std::iter::successors(Some(first), move |rung| rung.checked_mul(factor))
        .take_while(move |&rung| rung <= last)
}
