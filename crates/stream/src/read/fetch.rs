//! The fetch, also known as a merge-scan. It reads only the blocks that hold picks, many at once,
//! and checks each against its index entry. As the picks grow dense its reads merge, until it is a
//! sequential scan.

use std::collections::VecDeque;

use drawlot_blocks::{Buffer, Device, Offset, Request};
use drawlot_core::records::{Picks, RecordNo};
use drawlot_core::runtime::Run;
use drawlot_core::{Error, Phase, Result};
use drawlot_positions::Rank;

use super::Marked;
use super::batch::{Batch, MOST_PICKS, SegmentRead};
use super::batch_planner::{BatchPlanner, MOST_PICKS_OF_A_READ, ReadSizes};
use super::cutter::Cutter;
use super::locate::Locator;
use super::span_loader::SpanLoader;
use super::span_planner::SpanPlanner;
use crate::cost::FetchCost;
use crate::file::TextFile;
use crate::records::{
    Dialect, EmptyRowFilter, Ending, Findings, Lookahead, Marks, Scanner, Word, unmark_blank_rows,
    words_for,
};

#[derive(Default)]
struct Job {
    batch: Batch,
    buffer: Buffer,
    spans: SpanLoader,
    /// The marks of all the batch's reads, one after another.
    words: Vec<Word>,
    /// For each read, the scanner's state after it and the number of records that start in it.
    /// `None` if the read depends on an earlier job, and so is marked on delivery.
    marked: Vec<Option<(Scanner, u64)>>,
}

fn mismatch_at(offset: Offset) -> Error {
    Error::index(format!("does not match the data near byte {offset}")).with_offset(offset)
}

impl SegmentRead {
    fn len(&self) -> usize {
        (self.bytes.end - self.bytes.start) as usize
    }

    fn mismatch(&self) -> Error {
        mismatch_at(self.bytes.start)
    }

    /// Marks the read's bytes, and returns how many records start in them.
    fn mark(&self, scanner: &mut Scanner, buffer: &[u8], words: &mut [Word]) -> Result<u64> {
        match scanner.mark(&buffer[self.at..][..self.len()], words) {
            Findings { flaw: None, records, .. } => Ok(records),
            Findings { flaw: Some((at, _)), .. } => Err(mismatch_at(self.bytes.start + at as u64)),
        }
    }

    /// Marks a read that starts its segment, and checks that a record can start there.
    fn mark_from_start(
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
    /// How many bytes at the start of the buffer come from an earlier job.
    fn carried_in(&self) -> usize {
        (self.batch.carried_in.end - self.batch.carried_in.start) as usize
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
        let words = self.batch.reads.iter().map(|read| words_for(read.len())).sum();
        self.words.resize(words, Word::default());
        self.marked.clear();
        // Bytes that are carried in arrive only on delivery, so a read that needs them cannot be
        // marked yet. Marking also checks the character before the read, which is up to 2 bytes
        // long.
        let missing = if self.batch.carried_in.is_empty() { 0 } else { self.carried_in() + 2 };
        let mut words = &mut self.words[..];
        for read in &self.batch.reads {
            let own;
            (own, words) = words.split_at_mut(words_for(read.len()));
            let is_ready = read.starts_segment() && read.at >= missing && !dialect.looks_ahead();
            self.marked.push(
                is_ready.then(|| read.mark_from_start(dialect, &self.buffer, own)).transpose()?,
            );
        }
        Ok(())
    }
}

/// What delivery remembers from one job to the next.
struct Delivery {
    picks: VecDeque<Rank>,
    /// The scanner's state and the next record's number, for a segment that continues in the next
    /// job.
    scanner: Scanner,
    next: RecordNo,
    empty_rows: EmptyRowFilter,
    lookahead: Lookahead,
    data_end: Offset,
    /// Whether a picked record reached the end of the data, and would be incomplete if the file
    /// grew.
    took_growable_record: bool,
    dialect: Dialect,
    /// The offset and the content of the bytes that an earlier job decoded for later ones.
    carried: (Offset, Vec<u8>),
}

impl Delivery {
    /// Copies in the bytes that an earlier job decoded for this one, and saves those that this job
    /// decoded for later ones. Jobs are delivered in order, so the bytes are always there.
    fn carry_over(&mut self, job: &mut Job) {
        let (Batch { carried_in, carried_out, len, .. }, (start, carried)) =
            (&job.batch, &mut self.carried);
        if !carried_in.is_empty() {
            let bytes = &carried[(carried_in.start - *start) as usize..][..job.carried_in()];
            job.buffer[..bytes.len()].copy_from_slice(bytes);
        }
        if !carried_out.is_empty() {
            *start = carried_out.start;
            job.buffer[len - (carried_out.end - carried_out.start) as usize..].clone_into(carried);
        }
    }

    /// Marks and delivers the bytes of a read that goes on to the end of its segment.
    fn deliver_looking_ahead(
        &mut self,
        read: &SegmentRead,
        bytes: &[u8],
        cutter: &mut Cutter<'_, '_>,
    ) -> Result<()> {
        if read.starts_segment() {
            (self.scanner, self.next) = (Scanner::new(&self.dialect), read.segment.first);
        }
        let (offset, first) = (read.bytes.start - self.lookahead.held(), self.next);
        let (bytes, marks, findings) = self.lookahead.mark(&mut self.scanner, bytes);
        self.next = first + findings.records;
        let (due, is_closed) =
            (read.segment.first + read.segment.records, read.bytes.end == read.segment.end);
        let is_whole = self.next == due && self.scanner.ending().is_between_records();
        if findings.flaw.is_some() || self.next > due || is_closed && !is_whole {
            return Err(read.mismatch());
        }
        cutter
            .feed(&Marked::new(offset, bytes, marks, first, findings.records), &mut self.picks)?;
        if is_closed { cutter.close(Ending::Complete) } else { Ok(()) }
    }

    fn deliver(&mut self, job: &mut Job, cutter: &mut Cutter<'_, '_>) -> Result<()> {
        self.carry_over(job);
        self.picks.extend(&job.batch.picks);
        let mut words = &mut job.words[..];
        for (read, marked) in job.batch.reads.iter().zip(&job.marked) {
            let own;
            (own, words) = words.split_at_mut(words_for(read.len()));
            if self.dialect.looks_ahead() {
                self.deliver_looking_ahead(read, &job.buffer[read.at..][..read.len()], cutter)?;
                continue;
            }
            let marked = match *marked {
                None if read.starts_segment() => {
                    Some(read.mark_from_start(&self.dialect, &job.buffer, own)?)
                }
                marked => marked,
            };
            let mut records = match marked {
                Some((scanner, records)) => {
                    (self.scanner, self.next) = (scanner, read.segment.first);
                    self.empty_rows = EmptyRowFilter::default();
                    records
                }
                None => read.mark(&mut self.scanner, &job.buffer, own)?,
            };
            let bytes = &job.buffer[read.at..][..read.len()];
            let mut late = None;
            if self.dialect.skips_empty_rows {
                late = self.empty_rows.resume(bytes, Marks(own), &self.dialect)?;
                let (removed, undecided) = unmark_blank_rows(bytes, own, &self.dialect);
                self.empty_rows.suspend(read.bytes.start, bytes, undecided);
                records -= removed;
            }
            let (late_number, due) = (self.next, read.segment.first + read.segment.records);
            let first = self.next + u64::from(late.is_some());
            self.next = first + records;
            let (is_last, is_closed) =
                (read.bytes.end == read.wanted_end, read.bytes.end == read.segment.end);
            let ending = self.scanner.ending();
            // Empty lines after the last separator are marked as a record, but the index has none.
            let is_at_tail = ending == Ending::OnlyEmptyLines && read.segment.end == self.data_end;
            let due = due + u64::from(is_at_tail && self.next > due);
            let may_close = ending.is_between_records()
                || ending.is_allowed() && read.bytes.end == self.data_end;
            // The data must agree with the index: the segment has as many records as its entry
            // says, and its last record ends where the entry says.
            let is_all = self.next == due
                || self.next + 1 == due && self.empty_rows.is_undecided() && !is_closed;
            if self.next > due || is_last && !is_all || is_closed && !may_close {
                return Err(read.mismatch());
            }
            if let Some(late) = &late {
                Marked::visit_late_start(late, late_number, |late| {
                    cutter.feed(late, &mut self.picks)
                })?;
            }
            cutter.feed(
                &Marked::new(read.bytes.start, bytes, Marks(own), first, records),
                &mut self.picks,
            )?;
            if is_closed {
                self.took_growable_record |= cutter.is_open()
                    && read.bytes.end == self.data_end
                    && self.scanner.last_record_may_grow();
                cutter.close(ending)?;
            }
        }
        Ok(())
    }
}

/// Takes the picks that lie in `file`, which must be ready for lookups. About `chosen` are
/// expected.
pub(super) fn fetch(
    run: &Run,
    file: &TextFile,
    (locator, segment): (Locator, u64),
    picks: &mut dyn Picks,
    chosen: u64,
    cutter: &mut Cutter<'_, '_>,
) -> Result<()> {
    let (device, dialect) = (file.input.device(&run.io)?, file.dialect);
    let data_end = file.end.unwrap_or_default();
    let cost = FetchCost::new(file, chosen, &run.workers);
    device.advise(cost.pattern);

    let sizes = ReadSizes {
        segment,
        unit: cost.unit,
        gap: cost.gap,
        batch: cost.batch,
        are_segments_whole: dialect.looks_ahead(),
    };
    let positions = cutter.base.records..cutter.base.records + file.records.unwrap_or(0);
    let plan = locator
        .spans()
        .map(|reader| SpanPlanner::new(reader, run.budget.batch(), dialect.encoding.width()));
    let span_index = plan.as_ref().map(|plan| (plan.reader.table, plan.reader.windows.clone()));
    let mut planner = BatchPlanner::new(picks, positions, (locator, plan), sizes, data_end);
    let mut delivery = Delivery {
        picks: VecDeque::new(),
        scanner: Scanner::new(&dialect),
        next: RecordNo(0),
        empty_rows: EmptyRowFilter::default(),
        lookahead: Lookahead::default(),
        data_end,
        took_growable_record: false,
        dialect,
        carried: Default::default(),
    };
    let most_picks = MOST_PICKS + MOST_PICKS_OF_A_READ.min(sizes.unit as usize);
    let picks_bytes = most_picks * size_of::<Rank>();
    let jobs = match &span_index {
        Some((table, _)) => run.budget.span_jobs(table.largest_span(), picks_bytes).max(1),
        None => run.budget.jobs(sizes.batch as usize * 3 / 2 + picks_bytes),
    };
    run.workers.run_in_order(
        jobs,
        |job: &mut Job| planner.plan(&mut job.batch),
        |job| {
            job.buffer.resize(job.batch.len);
            match &span_index {
                Some((table, windows)) => {
                    let own = job.carried_in();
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
            delivery.deliver(job, cutter)?;
            let passed = job.batch.extents.last().map_or(data_end, |extent| extent.end);
            run.reporter
                .progress(Phase::Fetching, file.name(), passed.0, Some(data_end.0))
                .map(|()| true)
        },
    )?;
    if file.input.has_grown(&device)? && delivery.took_growable_record && !file.is_trimmed {
        return Err(file.input.changed("its last record grew"));
    }
    Ok(())
}
