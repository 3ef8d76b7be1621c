//! Turns sorted picks into batches of reads, in which no block appears twice and near ones are merged.

use std::collections::VecDeque;
use std::ops::Range;

use drawlot_blocks::Offset;
use drawlot_positions::Rank;

use super::locate::Locator;
use super::pipeline::More;
use crate::Result;
use crate::index::Segment;
use crate::records::RecordNo;
use crate::select::Picks;

/// Picks whose index pages are read together.
const LOOKAHEAD: usize = 512;

/// A batch takes no more segments once it has this many picks.
pub(super) const MOST_PICKS: usize = 16 << 10;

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

/// One job's reads. The extents lie end to end in its buffer.
#[derive(Default)]
pub(super) struct Batch {
    pub(super) extents: Vec<Range<Offset>>,
    pub(super) len: usize,
    pub(super) stops: Vec<Stop>,
    /// The picks of the segments that start in this batch.
    pub(super) picks: Vec<Rank>,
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
    stride: Stride,
    data_end: Offset,
    /// What did not fit in the last batch.
    left_over: Option<Stop>,
    /// Where the latest read ends, in this batch or an earlier one.
    read_to: Option<Offset>,
}

impl<'a> Itinerary<'a> {
    pub(super) fn new(
        picks: &'a mut dyn Picks,
        positions: Range<u64>,
        locator: Locator,
        stride: Stride,
        data_end: Offset,
    ) -> Self {
        Self {
            picks,
            positions,
            ahead: VecDeque::new(),
            locator,
            stride,
            data_end,
            left_over: None,
            read_to: None,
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
            }
        }
        Ok(self.ahead.front().map(|rank| RecordNo(rank.position - base)))
    }

    /// The next segment that holds picks, which are moved to `picks`.
    fn next_stop(&mut self, picks: &mut Vec<Rank>) -> Result<Option<Stop>> {
        let Some(mut last) = self.peek()? else { return Ok(None) };
        let segment = self.locator.segment(last)?;
        let after = segment.first + segment.records;
        while let Some(record) = self.peek()?.filter(|record| *record < after) {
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
        batch.len = 0;
        loop {
            let stop = match self.left_over.take() {
                Some(stop) => Some(stop),
                None => self.next_stop(&mut batch.picks)?,
            };
            let Some(mut stop) = stop else { return Ok(false) };
            let reached = self.cover(batch, stop.bytes.clone());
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
            }
        }
    }

    /// Extends the batch's reads over as much of `bytes` as fits, and returns how far that is.
    fn cover(&mut self, batch: &mut Batch, bytes: Range<Offset>) -> Offset {
        let Stride { unit, gap, batch: capacity, .. } = self.stride;
        let is_full = batch.picks.len() >= MOST_PICKS && !batch.stops.is_empty();
        let room = if is_full { 0 } else { capacity - batch.len as u64 };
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
