//! Which records are drawn: each design against its law.

mod allocation;
mod cluster;
mod combined;
mod each_design;
mod estimates;
mod mates;
mod misleading;
mod missing_fields;
mod probing;
mod splits;
mod stable;
mod systematic;
mod top_ups;
mod totals;
mod uniformity;
mod weights;
