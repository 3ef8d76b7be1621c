//! The merge-scan: reads just the blocks that hold picks, many at once, and checks each against its
//! index entry. As the picks grow dense its reads merge, until it is a sequential scan.

use std::collections::VecDeque;

use drawlot_blocks::{Buffer, Device, Offset, Request};
use drawlot_positions::Rank;

use super::cutter::Cutter;
use super::itinerary::{Batch, Itinerary, MOST_PICKS, MOST_PICKS_OF_A_STOP, Stop, Stride};
use super::locate::Locator;
use super::spans::{self, SpanLoader, SpanPlan};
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
    spans: SpanLoader,
    /// The stops' marks, end to end.
    words: Vec<Word>,
    /// For each stop that could be marked on its own: the scanner after it, and the records in it.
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

    /// Marks a stop that starts its segment, and checks that a record can start there.
    fn mark_afresh(
        &self,
        dialect: &Dialect,
        buffer: &[u8],
        words: &mut [Word],
    ) -> Result<(Scanner, u64)> {
        let mut scanner = Scanner::new(dialect);
        let records = self.mark(&mut scanner, buffer, words)?;
        let before = (self.has_context && self.bytes.start.0 > dialect.header_bytes)
            .then(|| &buffer[..self.at]);
        if words[0].starts & 1 == 0
            || before.is_some_and(|bytes| !dialect.may_precede_record(bytes))
        {
            return Err(self.mismatch());
        }
        Ok((scanner, records))
    }

    fn starts_segment(&self) -> bool {
        self.bytes.start == self.segment.start
    }
}

impl Job {
    fn inherited(&self) -> usize {
        (self.batch.inherited.end - self.batch.inherited.start) as usize
    }

    fn read(&mut self, device: &Device) -> Result<()> {
        let mut rest = &mut self.buffer[..];
        let mut requests = Vec::with_capacity(self.batch.extents.len());
        for extent in &self.batch.extents {
            let buf;
            (buf, rest) = rest.split_at_mut((extent.end - extent.start) as usize);
            requests.push(Request { offset: extent.start, buf });
        }
        Ok(device.read_many(&mut requests)?)
    }

    fn mark(&mut self, dialect: &Dialect) -> Result<()> {
        let words = self.batch.stops.iter().map(|stop| words_for(stop.len())).sum();
        self.words.resize(words, Word::default());
        self.marked.clear();
        // A stop also looks at the character before it.
        let missing = if self.batch.inherited.is_empty() { 0 } else { self.inherited() + 2 };
        let mut words = &mut self.words[..];
        for stop in &self.batch.stops {
            let own;
            (own, words) = words.split_at_mut(words_for(stop.len()));
            let is_ready = stop.starts_segment() && stop.at >= missing;
            self.marked
                .push(is_ready.then(|| stop.mark_afresh(dialect, &self.buffer, own)).transpose()?);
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
    /// A picked record ended the data, and more of it could follow.
    took_open_end: bool,
    dialect: Dialect,
    /// Decoded bytes that a job has left to later ones, and where they start.
    left: (Offset, Vec<u8>),
}

impl Trail {
    fn hand_down(&mut self, job: &mut Job) {
        let (Batch { inherited, bequeathed, len, .. }, (start, left)) =
            (&job.batch, &mut self.left);
        if !inherited.is_empty() {
            let bytes = &left[(inherited.start - *start) as usize..][..job.inherited()];
            job.buffer[..bytes.len()].copy_from_slice(bytes);
        }
        if !bequeathed.is_empty() {
            *start = bequeathed.start;
            job.buffer[len - (bequeathed.end - bequeathed.start) as usize..].clone_into(left);
        }
    }

    fn deliver(&mut self, job: &mut Job, cutter: &mut Cutter<'_, '_>) -> Result<()> {
        self.hand_down(job);
        self.picks.extend(&job.batch.picks);
        let mut words = &mut job.words[..];
        for (stop, marked) in job.batch.stops.iter().zip(&job.marked) {
            let own;
            (own, words) = words.split_at_mut(words_for(stop.len()));
            let marked = match *marked {
                None if stop.starts_segment() => {
                    Some(stop.mark_afresh(&self.dialect, &job.buffer, own)?)
                }
                marked => marked,
            };
            let records = match marked {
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
                spans: &[],
            };
            cutter.feed(&piece, &mut self.picks)?;
            if is_closed {
                self.took_open_end |=
                    cutter.is_open() && stop.bytes.end == self.data_end && self.scanner.may_go_on();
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
    let plan = locator
        .spans()
        .map(|reader| SpanPlan::new(reader, 2 * run.budget.chunk(), dialect.encoding.width()));
    let packed = plan.as_ref().map(|plan| (plan.reader.table, plan.reader.windows.clone()));
    let mut itinerary = Itinerary::new(picks, positions, (locator, plan), stride, data_end);
    let mut trail = Trail {
        picks: VecDeque::new(),
        scanner: Scanner::new(&dialect),
        next: RecordNo(0),
        data_end,
        took_open_end: false,
        dialect,
        left: Default::default(),
    };
    let most_picks = MOST_PICKS + MOST_PICKS_OF_A_STOP.min(stride.unit as usize);
    let picks_bytes = most_picks * size_of::<Rank>();
    let jobs = match &packed {
        Some((table, _)) => spans::jobs(run, table, picks_bytes).max(1),
        None => run.budget.jobs(stride.batch as usize * 3 / 2 + picks_bytes),
    };
    pipeline::run(
        run,
        jobs,
        |job: &mut Job| itinerary.plan(&mut job.batch),
        |job| {
            job.buffer.resize(job.batch.len);
            match &packed {
                Some((table, windows)) => {
                    let own = job.inherited();
                    job.spans.load(
                        (&device, table.codec, windows),
                        &job.batch.spans,
                        &mut job.buffer[own..],
                    )?;
                }
                None => job.read(&device)?,
            }
            job.mark(&dialect)
        },
        |job| {
            trail.deliver(job, cutter)?;
            let passed = job.batch.extents.last().map_or(data_end, |extent| extent.end);
            run.tick(Phase::Fetching, &part.name, passed.0, Some(data_end.0))
        },
    )?;
    if part.has_grown(&device)? && trail.took_open_end && !part.is_trimmed {
        return Err(part.changed("its last record grew"));
    }
    Ok(())
}
