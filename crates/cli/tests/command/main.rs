//! The command as its users run it.

mod bounds;
mod common;
mod contract;
mod resources;
