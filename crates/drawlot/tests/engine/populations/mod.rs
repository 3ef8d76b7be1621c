//! Several files as one population.

mod folders;
mod hazards;
mod many_files;
mod shards;
