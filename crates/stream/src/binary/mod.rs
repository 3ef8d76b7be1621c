//! The headers of the binary formats.

mod array;
mod bam;
mod dtype;
mod header;
mod literal;

pub(crate) use array::ArrayHeader;
pub(crate) use bam::BamHeader;
pub(crate) use header::BinaryHeader;
