//! The block layer, through its public API.

mod atomic;
mod backends;
mod cost;
mod faults;
mod sorter;
mod spool;
mod streams;
mod support;
