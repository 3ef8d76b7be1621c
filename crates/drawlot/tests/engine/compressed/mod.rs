//! Compressed inputs and outputs.

mod faults;
mod index;
mod input;
mod output;
mod zstd_needs;
