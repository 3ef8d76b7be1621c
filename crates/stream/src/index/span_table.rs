//! The figures that an index keeps on the spans of a compressed file.

use drawlot_core::codec::Codec;
use drawlot_core::runtime::LargestSpan;

use super::tree::Root;

/// What the trailer says of a compressed file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SpanTable {
    pub(crate) codec: Codec,
    pub(crate) root: Root,
    /// 0 if the file allows no random access.
    pub(crate) spans: u64,
    /// The index's pages that hold this tree, and those that hold windows.
    pub(crate) tree_pages: u64,
    pub(crate) window_pages: u64,
    /// The largest decoded size and the largest compressed size of any span.
    pub(crate) most_decoded: u32,
    pub(crate) most_compressed: u32,
}

impl SpanTable {
    pub(crate) fn largest_span(&self) -> LargestSpan {
        LargestSpan {
            decoded: self.most_decoded.into(),
            compressed: self.most_compressed.into(),
            has_large_window: self.codec.has_large_window(),
        }
    }
}
