//! Where the records of each format start and end.

mod bam;
mod corpus;
mod dialects;
mod documents;
mod framed;
mod headers;
mod irregular;
mod left_out;
mod logs;
mod misread;
mod paragraphs;
mod parallel;
mod sequences;
mod tables;
mod webdataset;
