//! Several files as one population.

mod by_name;
mod folders;
mod hazards;
mod many_files;
mod shards;
