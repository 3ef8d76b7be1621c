//! The library as its users call it. One binary, so that the tests link once.

mod bad_input;
mod blocks;
mod common;
mod compressed_faults;
mod compressed_index;
mod compressed_output;
mod compression;
mod corpus;
mod designs;
mod dialects;
mod indexes;
mod laws;
mod one_seed;
mod packers;
mod parallel;
mod probing;
mod sequences;
mod shards;
mod uniformity;
