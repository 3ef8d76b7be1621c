//! Turns sorted picks into batches of reads, in which no block appears twice and near ones are merged.

use std::collections::VecDeque;
use std::ops::Range;

use drawlot_blocks::Offset;
use drawlot_positions::Rank;

use super::locate::Locator;
use super::pipeline::More;
use super::spans::{SpanPlan, Wanted};
use crate::index::Segment;
use crate::records::RecordNo;
use crate::select::Picks;
use crate::{Error, Result};

/// Picks whose index pages are read together.
const LOOKAHEAD: usize = 512;

/// A batch takes no more segments once it has this many picks.
pub(super) const MOST_PICKS: usize = 16 << 10;

/// A segment with more picks than this, which takes a block above 64 KiB, is read once for each so many.
pub(super) const MOST_PICKS_OF_A_STOP: usize = 64 << 10;

/// The wanted bytes of one segment, or as many of them as lie in one batch.
#[derive(Clone)]
pub(super) struct Stop {
    pub(super) segment: Segment,
    pub(super) bytes: Range<Offset>,
    /// Where the wanted bytes end. Only a picked last record is followed out of the segment's block.
    pub(super) wanted_end: Offset,
    /// Where `bytes` start in the batch's buffer.
    pub(super) at: usize,
    /// Whether the file's bytes just before them are in the buffer too.
    pub(super) has_context: bool,
}

/// One job's reads. The extents lie end to end in its buffer; for compressed data, once decoded.
#[derive(Default)]
pub(super) struct Batch {
    pub(super) extents: Vec<Range<Offset>>,
    pub(super) len: usize,
    pub(super) stops: Vec<Stop>,
    /// The picks of the segments that start in this batch.
    pub(super) picks: Vec<Rank>,
    /// Compressed data only, as is all that follows: the spans that the extents come from.
    pub(super) spans: Vec<Wanted>,
    pub(super) packed_len: usize,
    /// The buffer's first bytes, which an earlier batch has decoded. They arrive on delivery.
    pub(super) inherited: Range<Offset>,
    /// The buffer's last bytes, which later batches want.
    pub(super) bequeathed: Range<Offset>,
}

impl Batch {
    pub(super) fn is_full(&self) -> bool {
        self.picks.len() >= MOST_PICKS && !self.stops.is_empty()
    }
}

/// The sizes that shape the reads, in bytes.
#[derive(Clone, Copy)]
pub(super) struct Stride {
    /// What one segment describes.
    pub(super) segment: u64,
    /// What is read as a whole: a multiple of `segment`.
    pub(super) unit: u64,
    /// The widest gap that is read through.
    pub(super) gap: u64,
    /// The most that a batch reads: a multiple of `unit`, and more than `gap`.
    pub(super) batch: u64,
}

pub(super) struct Itinerary<'a> {
    picks: &'a mut dyn Picks,
    /// The population's positions that lie in this part.
    positions: Range<u64>,
    ahead: VecDeque<Rank>,
    locator: Locator,
    spans: Option<SpanPlan>,
    stride: Stride,
    data_end: Offset,
    /// What did not fit in the last batch.
    left_over: Option<Stop>,
    /// Where the latest read ends, in this batch or an earlier one.
    read_to: Option<Offset>,
    /// The latest stop left some of its segment's picks for another.
    must_return: bool,
    /// Where the latest segment ends.
    passed: Offset,
}

impl<'a> Itinerary<'a> {
    pub(super) fn new(
        picks: &'a mut dyn Picks,
        positions: Range<u64>,
        (locator, spans): (Locator, Option<SpanPlan>),
        stride: Stride,
        data_end: Offset,
    ) -> Self {
        Self {
            picks,
            positions,
            ahead: VecDeque::new(),
            locator,
            spans,
            stride,
            data_end,
            left_over: None,
            read_to: None,
            must_return: false,
            passed: Offset(0),
        }
    }

    /// The next pick's number within the part.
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

    /// The next segment that holds picks, which are moved to `picks`.
    fn next_stop(&mut self, picks: &mut Vec<Rank>) -> Result<Option<Stop>> {
        let Some(mut last) = self.peek()? else { return Ok(None) };
        let segment = self.locator.segment(last)?;
        if segment.start < std::mem::replace(&mut self.passed, segment.end) {
            return Err(Error::index("is damaged (its entries are out of order)"));
        }
        let after = segment.first + segment.records;
        let most = picks.len() + MOST_PICKS_OF_A_STOP;
        while let Some(record) = self.peek()?.filter(|record| *record < after) {
            if picks.len() == most {
                self.must_return = true;
                break;
            }
            picks.extend(self.ahead.pop_front());
            last = record;
        }
        let block_end = (segment.start + 1).align_up(self.stride.segment);
        let wanted_end = if last + 1 == after { segment.end } else { segment.end.min(block_end) };
        Ok(Some(Stop {
            segment,
            bytes: segment.start..wanted_end,
            wanted_end,
            at: 0,
            has_context: false,
        }))
    }

    pub(super) fn plan(&mut self, batch: &mut Batch) -> Result<More> {
        batch.extents.clear();
        batch.stops.clear();
        batch.picks.clear();
        batch.spans.clear();
        (batch.len, batch.packed_len) = (0, 0);
        (batch.inherited, batch.bequeathed) = Default::default();
        loop {
            let stop = match self.left_over.take() {
                Some(stop) => Some(stop),
                None => self.next_stop(&mut batch.picks)?,
            };
            let Some(mut stop) = stop else { return Ok(false) };
            let reached = match &mut self.spans {
                Some(spans) => spans.cover(batch, stop.bytes.clone())?,
                None => self.cover(batch, stop.bytes.clone()),
            };
            if reached < stop.bytes.end {
                self.left_over = Some(Stop { bytes: reached..stop.bytes.end, ..stop });
            }
            if let Some(extent) = batch.extents.last().filter(|_| reached > stop.bytes.start) {
                stop.at = batch.len - (extent.end - stop.bytes.start) as usize;
                stop.has_context = stop.bytes.start >= extent.start + 2;
                stop.bytes.end = reached;
                batch.stops.push(stop);
            }
            if self.left_over.is_some() {
                return Ok(true);
            } else if std::mem::take(&mut self.must_return) {
                (self.read_to, self.passed) = (None, Offset(0));
                self.spans.iter_mut().for_each(SpanPlan::turn_back);
                return Ok(true);
            }
        }
    }

    /// Extends the batch's reads over as much of `bytes` as fits, and returns how far that is.
    fn cover(&mut self, batch: &mut Batch, bytes: Range<Offset>) -> Offset {
        let Stride { unit, gap, batch: capacity, .. } = self.stride;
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
