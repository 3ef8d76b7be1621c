//! The structures that say where a file's pages are and what they hold.
//!
//! They are parsed here, and not by the `parquet` crate, which keeps its page headers private, and
//! needs ten times the memory for a footer.

mod description;
mod footer;
mod offset_index;
mod page_header;
mod statistics;
mod thrift_reader;
mod thrift_writer;

pub(super) use description::{Description, Elements, Field, KeyValue, SNAPPY};
pub(super) use footer::{Chunk, Footer, MAGIC, RowGroup, TAIL_OF_OBJECT};
pub(super) use offset_index::{PageAt, parse_offset_index};
pub(super) use page_header::{Encoding, PageHeader, PageKind};
pub(super) use statistics::Statistics;
pub(super) use thrift_reader::{Kind, Malformed, Reader, unzigzag};
pub(super) use thrift_writer::{Writer, put_varint};
