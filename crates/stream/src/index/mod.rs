//! The index, which maps record numbers to byte offsets in two or three bytes for each block.
//! `docs/index-format.md` has the layout.

mod details;
mod leaf;
mod pages;
mod reader;
mod span_table;
mod spans;
mod stored;
mod summary;
mod tree;

pub(crate) use details::Details;
pub(crate) use drawlot_core::source::index_file::Location;
pub(crate) use leaf::{LeafWriter, Segment};
pub(crate) use pages::{Kind, PAGE, PageWriter};
pub(crate) use reader::Reader;
pub(crate) use span_table::SpanTable;
pub(crate) use spans::{Span, SpanReader, SpanWriter, Windows};
pub(crate) use stored::{Index, find};
pub(crate) use summary::{Content, FileState, Summary, TRAILER};
pub(crate) use tree::{FAN_OUT, Root, TreeWriter};
