//! Several files as one population.

mod folders;
mod many_files;
mod shards;
