//! Each experiment has its own file. It measures rows, checks them against the claims, and lays
//! them out as a table and plots.

mod blocks;
mod direct;
mod draws;
pub(crate) mod errata;
mod jumps;
mod passes;
mod resources;
mod rounds;
mod section;
mod sizes;
mod spill;
mod steps;
mod streams;
mod uniformity;

use drawlot::Result;
pub(crate) use section::Section;

use crate::harness::Harness;

type Experiment = fn(&mut Harness) -> Result<Section>;

/// `direct` is last because some systems skip it, and that must not shift the others' seeds.
pub(crate) const ALL: [(&str, Experiment); 12] = [
    ("blocks read", blocks::run),
    ("draws", draws::run),
    ("rounds and collisions", rounds::run),
    ("steps", steps::run),
    ("one-pass methods", passes::run),
    ("spills", spill::run),
    ("uniformity", uniformity::run),
    ("Vitter's jumps", jumps::run),
    ("streams", streams::run),
    ("errata", errata::run),
    ("time and memory", resources::run),
    ("direct I/O on a real file", direct::run),
];
