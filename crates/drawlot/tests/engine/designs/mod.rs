//! Which records are drawn: each design against its law.

mod cluster;
mod combined;
mod each_design;
mod mates;
mod misleading;
mod missing_fields;
mod probing;
mod splits;
mod totals;
mod uniformity;
mod weights;
