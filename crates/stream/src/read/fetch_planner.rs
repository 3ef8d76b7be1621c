//! Turns sorted picks into the reads of each job. No block is read twice, and reads that are close
//! together are merged.

use std::collections::VecDeque;
use std::ops::Range;

use drawlot_blocks::Offset;
use drawlot_core::records::{Picks, RecordNo};
use drawlot_core::runtime::More;
use drawlot_core::{Error, Result};
use drawlot_positions::Rank;

use super::fetch_plan::{FetchPlan, SegmentRead};
use super::locate::Locator;
use super::span_planner::SpanPlanner;

/// How many picks are looked up at a time, so that their index pages are read together.
const LOOKAHEAD: usize = 512;

/// The most picks that one read of a segment serves. A segment with more, which needs a block
/// larger than 64 KiB, is read again for the rest.
pub(super) const MOST_PICKS_OF_A_READ: usize = 64 << 10;

/// The sizes that shape the reads, in bytes.
#[derive(Clone, Copy)]
pub(super) struct ReadSizes {
    /// The size of the blocks that segments describe.
    pub(super) segment: u64,
    /// The size of the smallest read: a multiple of `segment`.
    pub(super) unit: u64,
    /// Two reads are merged if the gap between them is at most this.
    pub(super) gap: u64,
    /// The most that a batch reads: a multiple of `unit`, and more than `gap`.
    pub(super) batch: u64,
    /// A segment is read to its end, because where one record ends may show only far into the next.
    pub(super) are_segments_whole: bool,
}

pub(super) struct FetchPlanner<'a> {
    picks: &'a mut dyn Picks,
    /// The population's positions that lie in this file.
    positions: Range<u64>,
    ahead: VecDeque<Rank>,
    locator: Locator,
    spans: Option<SpanPlanner>,
    sizes: ReadSizes,
    data_end: Offset,
    /// The rest of a read that did not fit in the last batch.
    left_over: Option<SegmentRead>,
    /// Where the latest read ends, in this batch or an earlier one.
    read_to: Option<Offset>,
    /// Whether the latest segment had too many picks for one read, so the next batch must read it
    /// again.
    must_reread: bool,
    /// Where the latest segment ends.
    passed: Offset,
}

impl<'a> FetchPlanner<'a> {
    pub(super) fn new(
        picks: &'a mut dyn Picks,
        positions: Range<u64>,
        (locator, spans): (Locator, Option<SpanPlanner>),
        sizes: ReadSizes,
        data_end: Offset,
    ) -> Self {
        Self {
            picks,
            positions,
            ahead: VecDeque::new(),
            locator,
            spans,
            sizes,
            data_end,
            left_over: None,
            read_to: None,
            must_reread: false,
            passed: Offset(0),
        }
    }

    /// The next pick's number within the file.
    #[inline]
    fn peek(&mut self) -> Result<Option<RecordNo>> {
        let base = self.positions.start;
        if self.ahead.is_empty() {
            while self.ahead.len() < LOOKAHEAD
                && let Some(rank) = self.picks.next_before(self.positions.end)?
            {
                self.ahead.push_back(rank);
            }
            if !self.ahead.is_empty() {
                self.locator
                    .prepare(self.ahead.iter().map(|rank| RecordNo(rank.position - base)))?;
                self.prepare_spans()?;
            }
        }
        Ok(self.ahead.front().map(|rank| RecordNo(rank.position - base)))
    }

    fn prepare_spans(&mut self) -> Result<()> {
        let Some(spans) = &mut self.spans else { return Ok(()) };
        let (mut starts, mut after) = (Vec::new(), RecordNo(0));
        for record in self.ahead.iter().map(|rank| RecordNo(rank.position - self.positions.start)) {
            if record >= after {
                let segment = self.locator.segment(record)?;
                starts.push(segment.start);
                after = segment.first + segment.records;
            }
        }
        spans.reader.prepare(&starts)
    }

    /// Plans the read of the next segment that holds picks, and moves those picks to `picks`.
    fn next_read(&mut self, picks: &mut Vec<Rank>) -> Result<Option<SegmentRead>> {
        let Some(mut last) = self.peek()? else { return Ok(None) };
        let segment = self.locator.segment(last)?;
        if segment.start < std::mem::replace(&mut self.passed, segment.end) {
            return Err(Error::index("is damaged (its entries are out of order)"));
        }
        let after = segment.first + segment.records;
        let most = picks.len() + MOST_PICKS_OF_A_READ;
        while let Some(record) = self.peek()?.filter(|record| *record < after) {
            if picks.len() == most {
                self.must_reread = true;
                break;
            }
            picks.extend(self.ahead.pop_front());
            last = record;
        }
        let block_end = (segment.start + 1).align_up(self.sizes.segment);
        let wanted_end = if last + 1 == after || self.sizes.are_segments_whole {
            segment.end
        } else {
            segment.end.min(block_end)
        };
        Ok(Some(SegmentRead {
            segment,
            bytes: segment.start..wanted_end,
            wanted_end,
            at: 0,
            has_context: false,
        }))
    }

    /// Fills `batch` with the next reads, and returns whether another batch must follow.
    pub(super) fn plan(&mut self, batch: &mut FetchPlan) -> Result<More> {
        batch.extents.clear();
        batch.reads.clear();
        batch.picks.clear();
        batch.spans.clear();
        (batch.len, batch.compressed_len) = (0, 0);
        (batch.carried_in, batch.carried_out) = Default::default();
        loop {
            let read = match self.left_over.take() {
                Some(read) => Some(read),
                None => self.next_read(&mut batch.picks)?,
            };
            let Some(mut read) = read else { return Ok(false) };
            let reached = match &mut self.spans {
                Some(spans) => spans.cover(batch, read.bytes.clone())?,
                None => self.cover(batch, read.bytes.clone()),
            };
            if reached < read.bytes.end {
                self.left_over = Some(SegmentRead { bytes: reached..read.bytes.end, ..read });
            }
            if let Some(extent) = batch.extents.last().filter(|_| reached > read.bytes.start) {
                read.at = batch.len - (extent.end - read.bytes.start) as usize;
                read.has_context = read.bytes.start >= extent.start + 2;
                read.bytes.end = reached;
                batch.reads.push(read);
            }
            if self.left_over.is_some() {
                return Ok(true);
            } else if std::mem::take(&mut self.must_reread) {
                (self.read_to, self.passed) = (None, Offset(0));
                self.spans.iter_mut().for_each(SpanPlanner::allow_rereading);
                return Ok(true);
            }
        }
    }

    /// Extends the batch's reads over as much of `bytes` as fits, and returns how far that is.
    fn cover(&mut self, batch: &mut FetchPlan, bytes: Range<Offset>) -> Offset {
        let ReadSizes { unit, gap, batch: capacity, .. } = self.sizes;
        let room = if batch.is_full() { 0 } else { capacity - batch.len as u64 };
        let first = bytes.start.align_down(unit);
        let start = self.read_to.filter(|&end| first <= end + gap).unwrap_or(first);
        let end = bytes.end.align_up(unit).min(start + room).min(self.data_end).max(start);
        if end <= bytes.start {
            return bytes.start;
        }
        match batch.extents.last_mut().filter(|last| last.end == start) {
            Some(last) => last.end = end,
            None => batch.extents.push(start..end),
        }
        batch.len += (end - start) as usize;
        self.read_to = Some(end);
        end.min(bytes.end)
    }
}
