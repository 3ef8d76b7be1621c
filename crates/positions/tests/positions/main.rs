//! The algorithms, as their users call them.

mod bounds;
mod common;
mod exact;
mod keys;
mod laws;
mod slips;
mod specification;
mod spill;
mod vectors;
