//! The plan of one job of a fetch: which bytes it reads, and which records it wants from them.

use std::ops::Range;

use drawlot_blocks::Offset;
use drawlot_positions::Rank;

use crate::index::{Segment, Span};

/// A batch takes no more segments once it has this many picks.
pub(super) const MOST_PICKS: usize = 16 << 10;

/// A batch takes no more spans than this.
pub(super) const MOST_SPANS: usize = 1024;

/// A span, and how many of the bytes that it decodes to are wanted.
pub(super) type WantedSpan = (Span, usize);

/// The wanted bytes of one segment, or as many of them as lie in one batch.
#[derive(Clone)]
pub(super) struct SegmentRead {
    pub(super) segment: Segment,
    pub(super) bytes: Range<Offset>,
    /// Where the wanted bytes end. They leave the segment's block only if its last record is
    /// picked.
    pub(super) wanted_end: Offset,
    /// Where `bytes` start in the batch's buffer.
    pub(super) at: usize,
    /// Whether the character before `bytes` is in the buffer too, so that it can be checked for a
    /// line end.
    pub(super) has_context: bool,
}

#[derive(Default)]
pub(super) struct FetchPlan {
    /// The ranges of the file that the job's buffer holds, one after another. For a compressed file
    /// they are ranges of decoded bytes.
    pub(super) extents: Vec<Range<Offset>>,
    /// The length of the buffer.
    pub(super) len: usize,
    pub(super) reads: Vec<SegmentRead>,
    /// The picks of the segments that start in this batch.
    pub(super) picks: Vec<Rank>,
    /// The spans that the extents come from. This and the fields below serve compressed files only.
    pub(super) spans: Vec<WantedSpan>,
    pub(super) compressed_len: usize,
    /// The bytes at the start of the buffer that an earlier batch decodes, if any. They are copied
    /// in when this batch is numbered.
    pub(super) carried_in: Range<Offset>,
    /// The bytes at the end of the buffer that this batch decodes for later batches, if any.
    pub(super) carried_out: Range<Offset>,
}

impl FetchPlan {
    pub(super) fn is_full(&self) -> bool {
        self.picks.len() >= MOST_PICKS && !self.reads.is_empty()
    }

    /// Extends the wanted part of the last span up to the decoded offset `end`.
    pub(super) fn decode_to(&mut self, end: Offset) {
        if let (Some((span, wanted)), Some(extent)) =
            (self.spans.last_mut(), self.extents.last_mut())
            && end > extent.end
        {
            self.len += (end - extent.end) as usize;
            (extent.end, *wanted) = (end, (end - span.decoded.start) as usize);
        }
    }
}
