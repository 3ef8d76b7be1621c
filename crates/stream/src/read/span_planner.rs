//! Plans the jobs of a fetch from a compressed file, where the unit of reading is the span.
//!
//! A span is read and decoded by one batch only, and only as far as its last wanted byte. But a
//! batch may reach its limit of picks in the middle of a span. It then decodes the rest of the span
//! too, and *carries* those bytes over to the next batches, which would otherwise have to decode
//! the span again from its start. This file only plans the carry; `fetch.rs` copies the bytes.

use std::ops::Range;

use drawlot_blocks::Offset;
use drawlot_core::{Error, Result};

use super::fetch_plan::{FetchPlan, MOST_SPANS};
use crate::index::SpanReader;

/// Chooses the spans of each batch.
pub(super) struct SpanPlanner {
    pub(super) reader: SpanReader,
    /// A batch takes no more spans once it has this many bytes, compressed or decoded.
    capacity: usize,
    /// The bytes in one code unit. No batch ends in the middle of one.
    width: u64,
    /// The decoded bytes that an earlier batch carries over.
    carried: Range<Offset>,
    /// Where the latest span ends.
    reached: Offset,
}

impl SpanPlanner {
    pub(super) fn new(reader: SpanReader, capacity: usize, width: usize) -> Self {
        Self {
            reader,
            capacity,
            width: width as u64,
            carried: Range::default(),
            reached: Offset(0),
        }
    }

    /// Extends the batch over as much of `bytes` as fits, and returns how far that is.
    pub(super) fn cover(&mut self, batch: &mut FetchPlan, bytes: Range<Offset>) -> Result<Offset> {
        let mut at = bytes.start;
        // The range of the batch's last span, if that span holds the offset `at`.
        let holder = |batch: &FetchPlan, at| {
            batch
                .spans
                .last()
                .map(|(span, _)| span.decoded.clone())
                .filter(|span| span.contains(&at))
        };
        // The batch can take no more picks, so carry the rest of its last span over.
        if batch.is_full() {
            if let Some(span) = holder(batch, at) {
                batch.decode_to(span.end);
                self.carry_out(batch, at..span.end);
            }
            return Ok(at);
        }
        // Take carried bytes first. They precede anything that this batch decodes itself, so they
        // form a single extent at the start of its buffer.
        if self.carried.contains(&at) {
            let from = batch.extents.first().map_or(at, |extent| extent.start);
            at = bytes.end.min(self.carried.end);
            (batch.carried_in, batch.len) = (from..at, (at - from) as usize);
            batch.extents.clear();
            batch.extents.push(from..at);
        }
        while at < bytes.end {
            let span = match holder(batch, at) {
                Some(span) => span,
                None if self.has_room(batch) => self.add_span(batch, at)?,
                None => {
                    // There is no room for another span. If the last one ends in the middle of a
                    // UTF-16 code unit, carry the odd byte over.
                    let whole = at.align_down(self.width).max(bytes.start);
                    self.carry_out(batch, whole..at);
                    return Ok(whole);
                }
            };
            at = bytes.end.min(span.end);
            batch.decode_to(at);
        }
        Ok(at)
    }

    /// Lets the next batch decode spans that an earlier batch has decoded already.
    pub(super) fn allow_rereading(&mut self) {
        (self.carried, self.reached) = Default::default();
    }

    fn has_room(&self, batch: &FetchPlan) -> bool {
        batch.len.max(batch.compressed_len) < self.capacity && batch.spans.len() < MOST_SPANS
    }

    fn add_span(&mut self, batch: &mut FetchPlan, at: Offset) -> Result<Range<Offset>> {
        let span = self.reader.span(at)?;
        let decoded = span.decoded.clone();
        if decoded.start < std::mem::replace(&mut self.reached, decoded.end) {
            return Err(Error::index("is damaged (its entries are out of order)"));
        }
        if batch.extents.last().is_none_or(|last| last.end != decoded.start) {
            batch.extents.push(decoded.start..decoded.start);
        }
        batch.compressed_len += span.compressed_len();
        batch.spans.push((span, 0));
        Ok(decoded)
    }

    /// Carries `bytes`, which must be the last in the batch's buffer, over to later batches.
    fn carry_out(&mut self, batch: &mut FetchPlan, bytes: Range<Offset>) {
        if !bytes.is_empty() {
            (batch.carried_out, self.carried) = (bytes.clone(), bytes);
        }
    }
}
