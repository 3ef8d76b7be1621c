//! Reads one file from end to end and marks its records, on all threads.
//!
//! Chunks are claimed in file order, so the disk sees one reader. A thread cannot know the state in
//! which its chunk begins (inside quotes, say), so it guesses the state at the end of a short
//! prefix and marks the rest from there. When the job is numbered the true state is known, and the prefix is
//! marked from it. If that does not end in the guessed state, the rest is marked again. A wrong
//! guess costs time, but never changes the result.

use drawlot_blocks::Offset;
use drawlot_core::records::RecordNo;
use drawlot_core::runtime::{Flow, More, Reporter, Run, Stages};
use drawlot_core::{Error, ErrorKind, Format, Phase, Result};

use super::cut_job::CutJob;
use super::gaps::GapFinder;
use super::last_records::{self, LastRecords};
use super::marked::LateLine;
use super::scan_cutting::ScanCutting;
use super::scan_job::{Job, Purpose};
use super::skipping::Skipper;
use super::tar_order::TarOrder;
use super::validation::RecordValidator;
use super::{Marked, chunks};
use crate::detect::Advice;
use crate::doubts::{DoubtLog, warn_of_swallowed_rows};
use crate::file::TextFile;
use crate::inspect::Problem;
use crate::records::{
    EmptyRowFilter, Ending, Findings, Lookahead, Marks, Newline, Scanner, StartFinder, StartPattern,
};

/// In a growing file, an unfinished last record of up to this many bytes is left out. A longer one
/// is an error.
const STILL_BEING_WRITTEN: u64 = 16 << 20;

/// Within this many stored bytes of the end, a scan keeps a copy of the latest records.
const NEAR_END: u64 = last_records::MOST_BYTES as u64;

pub(crate) struct Scanned {
    pub(crate) records: u64,
    pub(crate) end: Offset,
    pub(super) outcome: Outcome,
    /// More bytes at the end of the file would belong to its last record.
    last_record_may_grow: bool,
    /// The last records that look like footers.
    pub(super) footers: Vec<(RecordNo, Vec<u8>)>,
}

/// Where a scan has ended.
#[derive(Clone, Copy)]
pub(super) enum Outcome {
    /// At the end of the data, where the last record ends in this way.
    Finished(Ending),
    /// Before a last record that was still being written, or that proved to be only empty lines.
    Trimmed,
    /// Where the visitor had seen enough.
    Stopped,
}

/// Passes `visit` every byte from the record `from` on, in order, until it returns false. A
/// compressed file is then still decoded to the end of that frame, where its checksum is. A scan
/// that reaches the end stores the number of records and the end of the data in `file`.
pub(crate) fn scan(
    run: &Run,
    file: &mut TextFile,
    from: (Offset, RecordNo),
    purpose: Purpose<'_>,
    visit: impl FnMut(&Marked<'_>) -> Result<More> + Send,
) -> Result<Scanned> {
    scan_source(run, file, ScanInput::File, from, purpose, None, visit)
}

/// Where a scan gets its bytes.
#[derive(Clone, Copy)]
pub(super) enum ScanInput<'a> {
    File,
    /// All of them have just been decoded into memory.
    Preloaded(&'a [u8]),
    /// They are still there from the scan that counted them.
    Counted(&'a [u8]),
    /// All of them have been read to open the file, a moment ago.
    Head(&'a [u8]),
}

/// Counts a file whose decoded bytes are all in `head`. It is left uncounted if anything is wrong,
/// or if its last record may not be finished. A later scan will deal with that.
pub(crate) fn count_head(run: &Run, file: &mut TextFile, head: &[u8]) {
    let (end, from) = (file.end, file.first_record());
    file.watched_gaps = Some(Default::default());
    let scanned =
        scan_source(run, file, ScanInput::Head(head), from, Purpose::Records, None, |_| Ok(true));
    file.watched_gaps = None;
    if !scanned.is_ok_and(|scanned| !scanned.last_record_may_grow) {
        (file.records, file.end) = (None, end);
    }
}

/// Counts a file whose `decoded` bytes have been preloaded, unless that has been done.
pub(crate) fn count_preloaded(run: &Run, file: &mut TextFile, decoded: &[u8]) -> Result<()> {
    if file.records.is_some() {
        let blocks = file.stored_len().unwrap_or(0).div_ceil(run.io.block_size());
        run.ledger.add_scan(blocks);
        return Ok(());
    }
    let (input, from) = (ScanInput::Preloaded(decoded), file.first_record());
    scan_source(run, file, input, from, Purpose::Records, None, |_| Ok(true)).map(drop)
}

/// As [`scan`]. With `cutting`, the picked records are also cut out and processed, on all threads.
pub(super) fn scan_source<'a>(
    run: &Run,
    file: &mut TextFile,
    source: ScanInput<'_>,
    from: (Offset, RecordNo),
    purpose: Purpose<'_>,
    cutting: Option<&ScanCutting<'a, '_>>,
    mut visit: impl FnMut(&Marked<'_>) -> Result<More> + Send,
) -> Result<Scanned> {
    let (size, block_size) = (run.budget.chunk(), run.io.block_size());
    let (name, dialect) = (file.name().to_owned(), file.dialect);
    let indexing = if let Purpose::Index(indexing) = purpose { Some(indexing) } else { None };
    let (mut chunks, loader) = match source {
        ScanInput::File => chunks::open(run, file, (&name, from.0), indexing)?,
        ScanInput::Preloaded(bytes) | ScanInput::Counted(bytes) | ScanInput::Head(bytes) => {
            chunks::open_preloaded(run, file, (&name, from.0), bytes)?
        }
    };
    let prefix = (size / 4).min(4096);
    let job_bytes = run.budget.scan_job(cutting.is_some());
    let phase =
        if matches!(purpose, Purpose::Spooling) { Phase::Spooling } else { Phase::Scanning };
    let mut checks = RecordValidator::new(run.settings.max_record_size, &name, file, from);
    let (mut scanner, (mut end, mut next)) = (Scanner::new(&dialect), from);
    let mut gaps = file.watched_gaps.and_then(|known| GapFinder::new(&dialect, known));
    let (mut passed, mut has_stopped) = (loader.first, false);
    // Once the visitor has had enough: how many frames hold the bytes that it has seen.
    let mut frames_seen = None;
    let (mut empty_rows, mut lacks_end_block, mut is_padded) =
        (EmptyRowFilter::default(), false, false);
    let mut last_records = LastRecords::default();
    let keeps_last = file.inspector.is_some() && !file.is_partial;
    let (skipper, mut lookahead) =
        (Skipper::new(file, loader.device.as_ref()), Lookahead::default());
    let jobs = match purpose {
        _ if skipper.is_some() => 1,
        Purpose::FirstRecords if loader.device.is_none() => 1,
        _ => run.budget.jobs(job_bytes + loader.extra_bytes),
    };
    let (mut guess, mut late_advice) = (file.guess.take(), Vec::new());
    let pattern = StartPattern::of(run, &dialect);
    let (mut start_finder, mut tar_order) = (pattern.map(StartFinder::new), TarOrder::of(&dialect));
    let mut number_chunk = |job: &mut Job| {
        job.late_line = None;
        let next_bytes = (job.chunk.bytes(), job.is_last);
        if let Some(advice) =
            guess.as_mut().map_or(Ok(None), |guess| guess.check(run, &name, next_bytes))?
        {
            (guess, late_advice) = (None, advice);
        }
        let mut offset = end;
        let ((bytes, marks, findings), in_prefix) = if let Some((finder, outer)) =
            start_finder.as_mut().zip(job.outer_lines)
        {
            let bytes = job.chunk.bytes();
            let decided =
                finder.finish_marking(&mut scanner, (bytes, &mut job.words, outer), job.is_last);
            job.late_line = decided.earlier.map(|(bytes, is_start)| {
                LateLine::new((end - bytes.len() as u64, bytes), is_start, next)
            });
            job.withheld = decided.withheld;
            // If the whole chunk is held back, what is passed on ends before it.
            offset = end - (finder.held() - job.withheld as u64);
            let (bytes, marks) = (&bytes[..bytes.len() - job.withheld], Marks(&job.words));
            let findings = Findings { records: marks.count(0..bytes.len()), ..Findings::default() };
            ((bytes, marks, findings), 0)
        } else if dialect.looks_ahead() {
            // The worker's checksum is of other bytes than those that are now decided.
            job.checksum = None;
            (lookahead.mark(&mut scanner, job.chunk.bytes(), job.is_last), 0)
        } else {
            let (findings, in_prefix) = job.finish_marking(&mut scanner, prefix, &dialect);
            ((job.chunk.bytes(), Marks(&job.words), findings), in_prefix)
        };
        let frames = job.chunk.frame_counts;
        let is_near_end =
            loader.total.is_none_or(|total| total.saturating_sub(job.chunk.passed) <= NEAR_END);
        let mut pass_on = |marked: &Marked<'_>, findings: &Findings| -> Result<()> {
            let checked = checks.check(marked, findings, scanner.ending());
            job.swallowing = checks.swallowing;
            checked?;
            if keeps_last && is_near_end {
                last_records.follow(marked);
            }
            if frames_seen.is_none() && !visit(marked)? {
                frames_seen = Some(frames.started);
            }
            Ok(())
        };
        let late =
            empty_rows.resume(bytes, marks, &dialect).map_err(|error| error.in_file(&name))?;
        if let Some(late) = late {
            job.late_line = Some(LateLine::new(late, true, next));
        }
        if let Some(late) = &job.late_line {
            pass_on(&late.marked(), &Findings::default())?;
            gaps.iter_mut().for_each(GapFinder::take_back_line);
            next = next + late.marked().records;
        }
        empty_rows.suspend(end, bytes, job.undecided);
        let marked = Marked {
            first_inspected: next + in_prefix,
            are_regular: &job.are_regular,
            footer: &job.chunk.footer,
            checksum: job.checksum.as_ref(),
            spans: &job.chunk.spans,
            ..Marked::new(offset, bytes, marks, next, findings.records)
        };
        pass_on(&marked, &findings)?;
        gaps.iter_mut().for_each(|gaps| gaps.feed(&marked));
        tar_order.iter_mut().for_each(|order| order.feed(&marked));
        job.has_one_line_records = findings.has_one_line_records;
        job.ends_record = job.chunk.is_stall && !scanner.last_record_may_grow();
        has_stopped = frames_seen.is_some_and(|seen| frames.checked >= seen) && !job.is_last;
        lacks_end_block |= job.chunk.lacks_end_block;
        is_padded |= job.chunk.is_padded;
        (job.offset, job.records) = (end, next..next + marked.records);
        (end, next) = (end + (bytes.len() + job.withheld) as u64, next + marked.records);
        if let Some(skipper) =
            skipper.as_ref().filter(|_| !marked.is_rest_wanted.get() && !job.is_last)
        {
            end += skipper.skip(&mut scanner, end);
        }
        passed = Offset(job.chunk.passed);
        run.reporter.progress(phase, &name, passed.0, loader.total)?;
        Ok(Flow::continue_if(!has_stopped))
    };
    let mut has_warned = false;
    let stages = Stages {
        claim: |(job, _): &mut (Job, CutJob<'_>)| {
            chunks.skip(skipper.as_ref().map_or(0, Skipper::take_pending));
            chunks.claim(&mut job.chunk).inspect(|more| job.is_last = !more)
        },
        load: |(job, _): &mut (Job, _)| {
            loader.load(&mut job.chunk).map(|()| job.mark(&dialect, pattern, prefix, purpose))
        },
        number: |(job, cut): &mut (Job, _)| {
            let flow = number_chunk(job).and_then(|flow| match cutting {
                Some(cutting) => cutting.assign(cut, job.records.end),
                None => Ok(flow),
            });
            // A failure waits for the job's turn, so that the job's warning comes before it.
            Ok(flow.unwrap_or_else(|error| {
                job.failure = Some(error);
                Flow::Stop
            }))
        },
        process: |(job, cut): &mut (Job, CutJob<'a>)| {
            if let Some(cutting) = cutting.filter(|_| job.failure.is_none()) {
                cut.process(cutting.cutter, job.pieces());
            }
        },
        commit: |(job, cut): &mut (Job, _)| {
            if let Some((record, start)) = job.swallowing.filter(|_| !has_warned) {
                warn_of_swallowed_rows(&run.reporter, &name, record, start);
                has_warned = true;
            }
            job.failure.take().map_or(Ok(()), Err)?;
            let Some(cutting) = cutting else { return Ok(true) };
            cutting.commit(cut, job.pieces())?;
            if job.chunk.is_stall {
                cutting.cutter.consumer.flush()?;
            }
            Ok(true)
        },
    };
    let outcome = run.workers.run_in_stages(jobs, stages);
    let has_grown = || match (&loader.device, source) {
        (Some(device), _) => file.input.has_grown(device),
        (None, ScanInput::Preloaded(_)) => file.input.has_grown(&file.input.device(&run.io)?),
        (None, _) => Ok(false),
    };
    // A frame that is still being written looks just like one that was cut short.
    if let Err(error) = &outcome
        && error.kind() == ErrorKind::Data
        && file.codec().is_some()
        && has_grown()?
    {
        return Err(file.input.changed("it grew"));
    }
    outcome?;
    let blocks = match source {
        ScanInput::File => passed.0.div_ceil(block_size) - loader.first.block(block_size).0,
        ScanInput::Preloaded(_) => file.stored_len().unwrap_or(0).div_ceil(block_size),
        ScanInput::Counted(_) | ScanInput::Head(_) => 0,
    };
    let skipped = skipper.map_or(0, |skipper| skipper.total() / block_size);
    run.ledger.add_scan(blocks.saturating_sub(skipped));

    let has_grown = has_grown()?;
    if has_stopped {
        return Ok(Scanned {
            records: next.0,
            end,
            outcome: Outcome::Stopped,
            last_record_may_grow: false,
            footers: Vec::new(),
        });
    }
    file.refuse_surplus(end.0.saturating_sub(dialect.header_bytes))?;
    let (ending, (last, last_start)) = (scanner.ending(), checks.latest);
    let last_record_may_grow = scanner.last_record_may_grow() && !checks.ended && !file.is_trimmed;
    let is_unfinished = has_grown && last_record_may_grow;
    // If the data ends in half a UTF-16 character, it is not known whether the last record had
    // ended, so it is not left out.
    let may_be_left_out = file.records.is_none()
        && end - last_start <= STILL_BEING_WRITTEN
        && (end - last_start).is_multiple_of(dialect.encoding.width() as u64);
    let (records, end, outcome) = if ending == Ending::OnlyEmptyLines {
        (last.0, end, Outcome::Trimmed)
    } else if is_unfinished && may_be_left_out {
        file.is_trimmed = true;
        (last.0, last_start, Outcome::Trimmed)
    } else {
        checks.finish(ending, end)?;
        if is_unfinished {
            return Err(file.input.changed("its last record grew"));
        }
        (next.0, end, Outcome::Finished(ending))
    };
    file.check_promise(records)?;
    if lacks_end_block && dialect.format == Format::Bam {
        let message = "the end-of-file block of BAM is missing, so it is cut short; get a whole copy, \
                       or if its writer leaves that block out, pipe it through `gzip -dc`";
        return Err(Error::data(message).in_file(&name));
    }
    if file.records.is_some_and(|counted| counted != records) {
        return Err(match file.index {
            Some(_) => Error::index("does not match the number of records in the data"),
            None => file.input.changed("its number of records changed"),
        });
    }
    if file.watched_gaps.is_some() {
        file.gaps = Some(gaps.map(|gaps| gaps.finish(records)).unwrap_or_default());
    }
    (file.records, file.end) = (Some(records), Some(end));

    let mut log = DoubtLog { doubts: &mut file.doubts, reporter: &run.reporter, name: &name };
    let is_one_open_record = records == 1
        && match ending {
            Ending::Unseparated { .. } => !dialect.separator.is_empty(),
            _ => ending == Ending::Unterminated && dialect.newline == Newline::Nul,
        };
    let first_line_matches = start_finder.and_then(|finder| finder.first_line_matches);
    let found = [
        (is_one_open_record, Advice::NoSeparator),
        (from.1.0 == 0 && first_line_matches == Some(false), Advice::FirstLineUnmatched),
        (tar_order.is_some_and(|order| order.is_torn), Advice::UnsortedTar),
        (records == 0 && scanner.has_passed_over_files(), Advice::NoTarSamples),
        (scanner.has_passed_over_links(), Advice::TarLinks),
    ];
    let found = found.into_iter().filter(|&(is_found, _)| is_found && !file.is_partial);
    for advice in found.map(|(_, advice)| advice).chain(late_advice) {
        log.advise(advice, &dialect);
    }
    if let Some((record, _)) = checks.swallowing {
        log.remember(Problem::SwallowedRows, record);
    }
    // The decoder has given the warning.
    log.doubts.advice |= u32::from(is_padded) << Advice::ZeroPadding as u32;
    if lacks_end_block {
        log.lacks_end_block();
    }
    let footers = inspect_last_records(&run.reporter, file, last_records.up_to(end));
    Ok(Scanned { records, end, outcome, last_record_may_grow, footers })
}

/// Warns of the irregular ones among a file's last records, and returns those that are footers.
fn inspect_last_records(
    reporter: &Reporter,
    file: &mut TextFile,
    last_records: Option<(RecordNo, &[u8])>,
) -> Vec<(RecordNo, Vec<u8>)> {
    let Some((inspector, (first, bytes))) = file.inspector.zip(last_records) else {
        return Vec::new();
    };
    let mut log = DoubtLog { doubts: &mut file.doubts, reporter, name: file.input.name() };
    let irregular = inspector.irregular(bytes, true);
    irregular.iter().for_each(|found| log.irregular(found.problem, first + found.number));
    let footers = irregular.into_iter().filter(|found| found.problem == Problem::Footer);
    footers.map(|found| (first + found.number, bytes[found.bytes].to_vec())).collect()
}
