//! The merge-scan: reads just the blocks that hold picks, many at once, and checks each against its
//! index entry. As the picks grow dense its reads merge, until it is a sequential scan.

use std::collections::VecDeque;

use drawlot_blocks::{Buffer, Device, Offset, Request};
use drawlot_positions::Rank;

use super::cutter::Cutter;
use super::itinerary::{Batch, Itinerary, MOST_PICKS, Stop, Stride};
use super::locate::Locator;
use super::{Piece, pipeline};
use crate::input::Part;
use crate::plan::FetchCost;
use crate::records::{Dialect, Ending, Findings, Marks, RecordNo, Scanner, Word, words_for};
use crate::run::Run;
use crate::select::Picks;
use crate::{Error, Phase, Result};

#[derive(Default)]
struct Job {
    batch: Batch,
    buffer: Buffer,
    /// The stops' marks, end to end.
    words: Vec<Word>,
    /// For each stop that starts its segment: the scanner after it, and the records in it.
    marked: Vec<Option<(Scanner, u64)>>,
}

impl Stop {
    fn len(&self) -> usize {
        (self.bytes.end - self.bytes.start) as usize
    }

    fn mismatch(&self) -> Error {
        Error::index(format!("does not match the data near byte {}", self.bytes.start))
    }

    /// Marks the stop's bytes, and returns how many records start in them.
    fn mark(&self, scanner: &mut Scanner, buffer: &[u8], words: &mut [Word]) -> Result<u64> {
        match scanner.mark(&buffer[self.at..][..self.len()], words) {
            Findings { flaw: None, records, .. } => Ok(records),
            _ => Err(self.mismatch()),
        }
    }
}

impl Job {
    fn load(&mut self, device: &Device, dialect: &Dialect) -> Result<()> {
        self.buffer.resize(self.batch.len);
        let mut rest = &mut self.buffer[..];
        let mut requests = Vec::with_capacity(self.batch.extents.len());
        for extent in &self.batch.extents {
            let buf;
            (buf, rest) = rest.split_at_mut((extent.end - extent.start) as usize);
            requests.push(Request { offset: extent.start, buf });
        }
        device.read_many(&mut requests)?;

        let words = self.batch.stops.iter().map(|stop| words_for(stop.len())).sum();
        self.words.resize(words, Word::default());
        self.marked.clear();
        let (mut words, fresh) = (&mut self.words[..], Scanner::new(dialect));
        for stop in &self.batch.stops {
            let own;
            (own, words) = words.split_at_mut(words_for(stop.len()));
            if stop.bytes.start != stop.segment.start {
                self.marked.push(None);
                continue;
            }
            let mut scanner = fresh;
            let records = stop.mark(&mut scanner, &self.buffer, own)?;
            let before = (stop.has_context && stop.bytes.start.0 > dialect.header_bytes)
                .then(|| &self.buffer[..stop.at]);
            if own[0].starts & 1 == 0
                || before.is_some_and(|bytes| !dialect.may_precede_record(bytes))
            {
                return Err(stop.mismatch());
            }
            self.marked.push(Some((scanner, records)));
        }
        Ok(())
    }
}

/// What delivery remembers from one job to the next.
struct Trail {
    picks: VecDeque<Rank>,
    /// The scanner and the next record, in a segment that runs on into the next job.
    scanner: Scanner,
    next: RecordNo,
    data_end: Offset,
    /// A picked record ended the data, and had no terminator.
    took_unterminated: bool,
}

impl Trail {
    fn deliver(&mut self, job: &mut Job, cutter: &mut Cutter<'_, '_>) -> Result<()> {
        self.picks.extend(&job.batch.picks);
        let mut words = &mut job.words[..];
        for (stop, marked) in job.batch.stops.iter().zip(&job.marked) {
            let own;
            (own, words) = words.split_at_mut(words_for(stop.len()));
            let records = match *marked {
                Some((scanner, records)) => {
                    (self.scanner, self.next) = (scanner, stop.segment.first);
                    records
                }
                None => stop.mark(&mut self.scanner, &job.buffer, own)?,
            };
            let (first, due) = (self.next, stop.segment.first + stop.segment.records);
            self.next = first + records;
            let (is_last, is_closed) =
                (stop.bytes.end == stop.wanted_end, stop.bytes.end == stop.segment.end);
            let ending = self.scanner.ending();
            let may_close = ending == Ending::Complete
                || ending == Ending::Unterminated && stop.bytes.end == self.data_end;
            if self.next > due || is_last && self.next != due || is_closed && !may_close {
                return Err(stop.mismatch());
            }
            let piece = Piece {
                offset: stop.bytes.start,
                bytes: &job.buffer[stop.at..][..stop.len()],
                marks: Marks(own),
                first,
                records,
                values: (first, &[]),
                checksum: None,
            };
            cutter.feed(&piece, &mut self.picks)?;
            if is_closed {
                self.took_unterminated |= cutter.is_open() && ending == Ending::Unterminated;
                cutter.close(ending)?;
            }
        }
        Ok(())
    }
}

/// Takes the picks that lie in `part`, which must be addressable. About `chosen` are expected.
pub(super) fn fetch(
    run: &Run,
    part: &Part,
    picks: &mut dyn Picks,
    chosen: u64,
    cutter: &mut Cutter<'_, '_>,
) -> Result<()> {
    let (device, dialect) = (part.device(run)?, part.dialect);
    let data_end = part.end.unwrap_or_default();
    let cost = FetchCost::new(run, part, chosen);
    device.advise(cost.pattern);
    let (locator, segment) = Locator::new(run, part)?;
    let stride = Stride { segment, unit: cost.unit, gap: cost.gap, batch: cost.batch };
    let positions = cutter.base.records..cutter.base.records + part.records.unwrap_or(0);
    let mut itinerary = Itinerary::new(picks, positions, locator, stride, data_end);
    let mut trail = Trail {
        picks: VecDeque::new(),
        scanner: Scanner::new(&dialect),
        next: RecordNo(0),
        data_end,
        took_unterminated: false,
    };
    let most_picks = MOST_PICKS + stride.unit.min(part.records.unwrap_or(0)) as usize;
    pipeline::run(
        run,
        stride.batch as usize * 3 / 2 + most_picks * size_of::<Rank>(),
        |job: &mut Job| itinerary.plan(&mut job.batch),
        |job| job.load(&device, &dialect),
        |job| {
            trail.deliver(job, cutter)?;
            let passed = job.batch.extents.last().map_or(data_end, |extent| extent.end);
            run.tick(Phase::Fetching, &part.name, passed.0, Some(data_end.0))
        },
    )?;
    if part.has_grown(&device)? && trail.took_unterminated {
        return Err(part.changed("its last record grew"));
    }
    Ok(())
}
