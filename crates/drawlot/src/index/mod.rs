//! Record number to byte offset, at two or three bytes a block. `docs/index-format.md` has the layout.

mod build;
mod leaf;
mod maintain;
mod pages;
mod reader;
mod spans;
mod stored;
mod summary;
mod tree;

pub(crate) use build::build;
pub(crate) use leaf::Segment;
pub use maintain::{IndexAction, IndexReport, index};
pub(crate) use reader::Reader;
pub(crate) use spans::{Span, SpanReader, SpanTable, Windows};
pub(crate) use stored::{Index, expect, find, spread_hash};

/// What an index file's name ends with.
pub(crate) const EXTENSION: &str = "dlx";
