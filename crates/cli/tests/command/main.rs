//! The command as its users run it.

mod common;
mod contract;
mod resources;
