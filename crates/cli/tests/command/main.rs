//! The command as its users run it.

mod bounds;
mod common;
mod compression;
mod contract;
mod manual;
mod resources;
mod signals;
mod special_files;
mod text;
