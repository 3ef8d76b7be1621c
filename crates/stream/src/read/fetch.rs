//! The fetch, also known as a merge-scan. It reads only the blocks that hold picks, many at once,
//! and checks each against its index entry. As the picks grow dense its reads merge, until it is a
//! sequential scan.

use std::collections::VecDeque;
use std::ops::{Range, RangeInclusive};
use std::sync::Mutex;

use drawlot_blocks::{Buffer, Device, Offset, Request};
use drawlot_core::records::{Picks, Queued, RecordNo};
use drawlot_core::runtime::{Flow, Run, Stages, lock};
use drawlot_core::source::Part;
use drawlot_core::{Error, Phase, Result};
use drawlot_positions::Rank;

use super::Marked;
use super::cut_job::CutJob;
use super::cutter::OrderedCutter;
use super::fetch_plan::{FetchPlan, MOST_PICKS, SegmentRead};
use super::fetch_planner::{FetchPlanner, MOST_PICKS_OF_A_READ, ReadSizes};
use super::locate::Locator;
use super::marked::LateLine;
use super::span_loader::SpanLoader;
use super::span_planner::SpanPlanner;
use crate::cost::FetchCost;
use crate::file::TextFile;
use crate::records::{
    Dialect, EmptyRowFilter, Ending, Findings, Lookahead, Marks, Scanner, StartFinder,
    StartPattern, Word, unmark_blank_rows, words_for,
};

#[derive(Default)]
struct Job {
    batch: FetchPlan,
    buffer: Buffer,
    spans: SpanLoader,
    /// The marks of all the batch's reads, one after another.
    words: Vec<Word>,
    /// For each read, the scanner's state after it and the number of records that start in it.
    /// `None` if the read depends on an earlier job, and so is marked when this one is numbered.
    marked: Vec<Option<(Scanner, u64)>>,
    /// What numbering has found: a record that proves to have started in an earlier job, and the
    /// records of each read.
    late_line: Option<LateLine>,
    numbered: Vec<NumberedRead>,
}

struct NumberedRead {
    /// Its marks, among those of the job.
    words: Range<usize>,
    first: RecordNo,
    records: u64,
    /// How its last record ends, if the read goes to the end of its segment.
    ending: Option<Ending>,
}

/// Whether the start of a record shows only some bytes after it. Then whole segments are read, and their
/// records are cut as they are numbered.
fn is_cut_in_order(dialect: &Dialect) -> bool {
    dialect.looks_ahead() || dialect.record_start.is_some()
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

    /// Fails unless the data agrees with the index: the segment has as many records as its entry
    /// says, give or take the `slack`, and its last record `may_close` where the entry says. `next` is
    /// the number of the first record that starts after this read.
    fn check(&self, next: RecordNo, slack: RangeInclusive<i64>, may_close: bool) -> Result<()> {
        let surplus = next.0.wrapping_sub((self.segment.first + self.segment.records).0) as i64;
        let has_too_few = self.bytes.end == self.wanted_end && surplus < *slack.start();
        if surplus > *slack.end() || has_too_few || self.is_closed() && !may_close {
            return Err(self.mismatch());
        }
        Ok(())
    }

    /// Whether it goes to the end of its segment.
    fn is_closed(&self) -> bool {
        self.bytes.end == self.segment.end
    }

    fn starts_segment(&self) -> bool {
        self.bytes.start == self.segment.start
    }
}

impl Job {
    /// Its marked bytes, once it has been numbered.
    fn pieces(&self) -> impl Iterator<Item = Marked<'_>> + Clone {
        let reads = self.batch.reads.iter().zip(&self.numbered).map(|(read, numbered)| {
            let NumberedRead { first, records, ending, .. } = *numbered;
            let bytes = &self.buffer[read.at..][..read.len()];
            let marks = Marks(&self.words[numbered.words.clone()]);
            Marked { ending, ..Marked::new(read.bytes.start, bytes, marks, first, records) }
        });
        self.late_line.iter().map(LateLine::marked).chain(reads)
    }

    /// How many bytes at the start of the buffer come from an earlier job.
    fn carried_in(&self) -> usize {
        (self.batch.carried_in.end - self.batch.carried_in.start) as usize
    }

    fn read(&mut self, device: &Device) -> Result<()> {
        let places =
            self.batch.extents.iter().map(|own| (own.start, (own.end - own.start) as usize));
        Ok(device.read_many(&mut Request::filling(&mut self.buffer, places))?)
    }

    fn mark(&mut self, dialect: &Dialect) -> Result<()> {
        let words = self.batch.reads.iter().map(|read| words_for(read.len())).sum();
        self.words.resize(words, Word::default());
        self.marked.clear();
        // Bytes that are carried in arrive only when the job is numbered, so a read that needs them cannot be
        // marked yet. Marking also checks the character before the read, which is up to 2 bytes
        // long.
        let missing = if self.batch.carried_in.is_empty() { 0 } else { self.carried_in() + 2 };
        let mut words = &mut self.words[..];
        for read in &self.batch.reads {
            let own;
            (own, words) = words.split_at_mut(words_for(read.len()));
            let is_ready = read.starts_segment() && read.at >= missing && !is_cut_in_order(dialect);
            self.marked.push(
                is_ready.then(|| read.mark_from_start(dialect, &self.buffer, own)).transpose()?,
            );
        }
        Ok(())
    }
}

/// What numbering remembers from one job to the next.
struct Numbering<'a> {
    /// The picks of the records that have not started yet, and the position of the first record.
    picks: VecDeque<Rank>,
    base: u64,
    /// The position of the latest pick.
    last_pick: Option<u64>,
    /// The scanner's state and the next record's number, for a segment that continues in the next
    /// job.
    scanner: Scanner,
    next: RecordNo,
    empty_rows: EmptyRowFilter,
    lookahead: Lookahead,
    start_finder: Option<(StartPattern<'a>, StartFinder<'a>)>,
    data_end: Offset,
    /// Whether a picked record reached the end of the data, and would be incomplete if the file
    /// grew.
    took_growable_record: bool,
    dialect: Dialect,
    /// The offset and the content of the bytes that an earlier job decoded for later ones.
    carried: (Offset, Vec<u8>),
}

impl Numbering<'_> {
    /// Copies in the bytes that an earlier job decoded for this one, and saves those that this job
    /// decoded for later ones. Jobs are numbered in order, so the bytes are always there.
    fn carry_over(&mut self, job: &mut Job) {
        let (FetchPlan { carried_in, carried_out, len, .. }, (start, carried)) =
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

    /// Marks the bytes of a read in a format that looks ahead, and cuts its records at once, since
    /// the marked bytes are not the job's own.
    fn cut_looking_ahead(
        &mut self,
        read: &SegmentRead,
        bytes: &[u8],
        cutter: &mut OrderedCutter<'_>,
    ) -> Result<()> {
        let (offset, first) = (read.bytes.start - self.lookahead.held(), self.next);
        let (bytes, marks, findings) =
            self.lookahead.mark(&mut self.scanner, bytes, read.bytes.end == self.data_end);
        self.next = first + findings.records;
        let is_between_records = self.scanner.ending().is_between_records();
        if findings.flaw.is_some() {
            return Err(read.mismatch());
        }
        read.check(self.next, 0..=0, is_between_records)?;
        let ending = read.is_closed().then_some(Ending::Complete);
        let marked =
            Marked { ending, ..Marked::new(offset, bytes, marks, first, findings.records) };
        cutter.feed(&marked, &mut Queued::new(&mut self.picks))
    }

    /// The same under `--record-start`. `words` is scratch.
    fn cut_at_matching_lines(
        &mut self,
        read: &SegmentRead,
        (bytes, words): (&[u8], &mut [Word]),
        cutter: &mut OrderedCutter<'_>,
    ) -> Result<()> {
        let Some((pattern, finder)) = &mut self.start_finder else { return Ok(()) };
        if read.starts_segment() {
            *finder = StartFinder::new(*pattern);
        }
        let words = &mut words[..words_for(bytes.len())];
        let outer = pattern.mark(bytes, words);
        let decided =
            finder.finish_marking(&mut self.scanner, (bytes, words, outer), read.is_closed());
        // Only the first line of the file starts a record without matching.
        if finder.first_line_matches == Some(false) && read.segment.first.0 > 0 {
            return Err(read.mismatch());
        }
        let late = decided.earlier.map(|(earlier, is_start)| {
            LateLine::new((read.bytes.start - earlier.len() as u64, earlier), is_start, self.next)
        });
        let first = self.next + late.as_ref().map_or(0, |late| late.marked().records);
        let (bytes, marks) = (&bytes[..bytes.len() - decided.withheld], Marks(words));
        let own = Marked::new(read.bytes.start, bytes, marks, first, marks.count(0..bytes.len()));
        self.next = first + own.records;
        let own = Marked { ending: self.check(read, marks)?, ..own };
        let mut pieces = late.iter().map(LateLine::marked).chain([own]);
        pieces.try_for_each(|marked| cutter.feed(&marked, &mut Queued::new(&mut self.picks)))
    }

    /// Numbers the records of each of the job's reads, and returns their picks.
    fn number(
        &mut self,
        job: &mut Job,
        cutter: &Mutex<OrderedCutter<'_>>,
    ) -> Result<VecDeque<Rank>> {
        self.carry_over(job);
        self.picks.extend(&job.batch.picks);
        self.last_pick = job.batch.picks.last().map(|pick| pick.position).or(self.last_pick);
        job.numbered.clear();
        job.late_line = None;
        if is_cut_in_order(&self.dialect) {
            for read in &job.batch.reads {
                if read.starts_segment() {
                    (self.scanner, self.next) = (Scanner::new(&self.dialect), read.segment.first);
                }
                let (bytes, cutter) = (&job.buffer[read.at..][..read.len()], &mut lock(cutter));
                match self.dialect.looks_ahead() {
                    true => self.cut_looking_ahead(read, bytes, cutter)?,
                    false => self.cut_at_matching_lines(read, (bytes, &mut job.words), cutter)?,
                }
            }
            return Ok(VecDeque::new());
        }
        let mut words = 0..0;
        for (read, marked) in job.batch.reads.iter().zip(&job.marked) {
            words = words.end..words.end + words_for(read.len());
            let own = &mut job.words[words.clone()];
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
            if self.dialect.skips_empty_rows {
                let bytes = &job.buffer[read.at..][..read.len()];
                // Only a job's first read can go on from an earlier one.
                if let Some(late) = self.empty_rows.resume(bytes, Marks(own), &self.dialect)? {
                    (job.late_line, self.next) =
                        (Some(LateLine::new(late, true, self.next)), self.next + 1);
                }
                let (removed, undecided) = unmark_blank_rows(bytes, own, &self.dialect);
                self.empty_rows.suspend(read.bytes.start, bytes, undecided);
                records -= removed;
            }
            let first = self.next;
            self.next = first + records;
            let ending = self.check(read, Marks(own))?;
            job.numbered.push(NumberedRead { words: words.clone(), first, records, ending });
        }
        let own = self.picks.partition_point(|pick| pick.position < self.base + self.next.0);
        let later = self.picks.split_off(own);
        Ok(std::mem::replace(&mut self.picks, later))
    }

    /// Checks a read, which has just been numbered, against the index. If it ends its segment, this
    /// returns how its last record ends.
    fn check(&mut self, read: &SegmentRead, marks: Marks<'_>) -> Result<Option<Ending>> {
        let (ending, is_at_data_end) = (self.scanner.ending(), read.bytes.end == self.data_end);
        // Empty lines after the last separator are marked as a record, but the index has none.
        let extra = ending == Ending::OnlyEmptyLines && read.segment.end == self.data_end;
        let undecided = self.empty_rows.is_undecided() && !read.is_closed();
        let may_close = ending.is_between_records() || ending.is_allowed() && is_at_data_end;
        read.check(self.next, -i64::from(undecided)..=i64::from(extra), may_close)?;
        if read.is_closed() && is_at_data_end && self.scanner.last_record_may_grow() {
            let last_start = marks.last_start(marks.0.len()).map_or(0, |start| start + 1);
            self.took_growable_record = marks.next_cut(last_start).is_none()
                && self.last_pick == Some(self.base + self.next.0 - 1);
        }
        Ok(read.is_closed().then_some(ending))
    }
}

/// Takes the picks that lie in `file`, which must be ready for lookups. About `chosen` are
/// expected.
pub(super) fn fetch<'a>(
    run: &Run,
    file: &TextFile,
    (locator, segment): (Locator, u64),
    picks: &mut dyn Picks,
    chosen: u64,
    ordered: OrderedCutter<'a>,
) -> Result<()> {
    let (cutter, ordered) = (ordered.cutter, Mutex::new(ordered));
    let (device, dialect) = (file.input.device(&run.io)?, file.dialect);
    let data_end = file.end.unwrap_or_default();
    let cost = FetchCost::new(file, chosen, Part::WHOLE, &run.workers);
    device.advise(cost.pattern);

    let sizes = ReadSizes {
        segment,
        unit: cost.unit,
        gap: cost.gap,
        batch: cost.batch,
        are_segments_whole: is_cut_in_order(&dialect),
    };
    let positions = cutter.base.records..cutter.base.records + file.records.unwrap_or(0);
    let plan = locator
        .spans()
        .map(|reader| SpanPlanner::new(reader, run.budget.batch(), dialect.encoding.width()));
    let span_index = plan.as_ref().map(|plan| (plan.reader.table, plan.reader.windows.clone()));
    let mut planner = FetchPlanner::new(picks, positions, (locator, plan), sizes, data_end);
    let mut numbering = Numbering {
        picks: VecDeque::new(),
        base: cutter.base.records,
        last_pick: None,
        scanner: Scanner::new(&dialect),
        next: RecordNo(0),
        empty_rows: EmptyRowFilter::default(),
        lookahead: Lookahead::default(),
        start_finder: StartPattern::of(run, &dialect).map(|own| (own, StartFinder::new(own))),
        data_end,
        took_growable_record: false,
        dialect,
        carried: Default::default(),
    };
    let most_picks = MOST_PICKS + MOST_PICKS_OF_A_READ.min(sizes.unit as usize);
    // A job has its picks twice: as they were planned, and as they are cut.
    let picks_bytes = 2 * most_picks * size_of::<Rank>() + run.budget.for_worker();
    let jobs = match &span_index {
        Some((table, _)) => run.budget.span_jobs(table.largest_span(), picks_bytes).max(1),
        None => run.budget.jobs(sizes.batch as usize * 3 / 2 + picks_bytes),
    };
    let stages = Stages {
        claim: |(job, _): &mut (Job, CutJob<'_>)| planner.plan(&mut job.batch),
        load: |(job, _): &mut (Job, _)| {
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
        number: |(job, cut): &mut (Job, CutJob<'_>)| {
            cut.assign(Box::new(numbering.number(job, &ordered)?));
            Ok(Flow::Continue)
        },
        process: |(job, cut): &mut (Job, CutJob<'a>)| cut.process(cutter, job.pieces()),
        commit: |(job, cut): &mut (Job, CutJob<'_>)| {
            if !job.numbered.is_empty() {
                cut.commit(&mut lock(&ordered), job.pieces())?;
            }
            let passed = job.batch.extents.last().map_or(data_end, |extent| extent.end);
            run.reporter
                .progress(Phase::Fetching, file.name(), passed.0, Some(data_end.0))
                .map(|()| true)
        },
    };
    run.workers.run_in_stages(jobs, stages)?;
    if file.input.has_grown(&device)? && numbering.took_growable_record && !file.is_trimmed {
        return Err(file.input.changed("its last record grew"));
    }
    Ok(())
}
