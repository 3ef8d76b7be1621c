//! Counts the records that start in one range of a file's bytes.
//!
//! A worker cannot know the state in which its range begins (inside quotes, say), so it guesses
//! where the first record starts. It reports that offset, and the offset at which the next range's
//! first record starts. The only way to confirm the guess is to compare it with what a confirmed
//! survey of the previous range reports.

use std::ops::Range;

use drawlot_blocks::{Io, Offset};
use drawlot_core::Result;
use drawlot_core::records::RecordNo;
use drawlot_core::runtime::{Reporter, Run};
use drawlot_core::source::{Divisible, Mark, Split};

use super::file::TextFile;
use super::read::{Purpose, scan};
use super::records::{Marks, Scanner, Word, words_for};

/// How many bytes before a range its state is guessed from.
const RUN_UP: u64 = 4096;
/// How many bytes are read at a time in search of the first record.
const STEP: u64 = 64 << 10;

impl Divisible for TextFile {
    fn survey(&mut self, run: &Run, split: &Split) -> Result<Vec<Mark>> {
        // An index may have appeared since the coordinator looked, and its count is of the whole
        // file.
        (self.records, self.index, self.is_partial) = (None, None, true);
        let start = match split.start {
            None => guess(&run.io, &run.reporter, self, &split.bytes)?,
            given => given,
        };
        let Some(start) = start else { return Ok(Vec::new()) };

        let (mut marks, mut due, mut next) = (vec![(start, 0)], start + split.spacing.max(1), None);
        let scanned = scan(run, self, (Offset(start), RecordNo(0)), Purpose::Records, |marked| {
            let first_from = |offset: u64| {
                let from = usize::try_from(offset.saturating_sub(marked.offset.0)).ok()?;
                let at = marked.marks.next_start(from)?;
                Some((marked.offset.0 + at as u64, marked.first.0 + marked.marks.count(0..at)))
            };
            if let Some(mark) = first_from(due).filter(|mark| mark.0 < split.bytes.end) {
                due = mark.0 + split.spacing.max(1);
                marks.push(mark);
            }
            next = first_from(split.bytes.end);
            Ok(next.is_none())
        });
        // Once the next split's first record is found, a fault further on is that split's to
        // report.
        marks.push(match next {
            Some(next) => next,
            None => scanned.map(|scanned| (scanned.end.0, scanned.records))?,
        });
        Ok(marks)
    }

    fn narrow_to(&mut self, bytes: Range<u64>, records: u64) {
        // Treat the range as a whole file with a long header, so that the scan checks its count.
        (self.dialect.header_bytes, self.end) = (bytes.start, Some(Offset(bytes.end)));
        (self.records, self.index, self.is_partial) = (Some(records), None, true);
    }
}

/// Where the first record in `bytes` probably starts.
fn guess(io: &Io, reporter: &Reporter, file: &TextFile, bytes: &Range<u64>) -> Result<Option<u64>> {
    let (device, fresh) = (file.input.device(io)?, Scanner::new(&file.dialect));
    let read = |range: Range<u64>| -> Result<_> {
        let mut buffer = vec![0; (range.end - range.start) as usize];
        device.read_at(Offset(range.start), &mut buffer)?;
        Ok((vec![Word::default(); words_for(buffer.len())], buffer))
    };
    let end = bytes.end.min(device.len());
    let from = bytes.start.next_multiple_of(file.dialect.encoding.width() as u64).min(end);
    let (mut words, run_up) =
        read(from.saturating_sub(RUN_UP).max(file.dialect.header_bytes).min(from)..from)?;
    let Some(mut scanner) = fresh.guess(&run_up, &mut words) else { return Ok(None) };
    for at in (from..end).step_by(STEP as usize) {
        let (mut words, buffer) = read(at..end.min(at + STEP))?;
        let findings = scanner.mark(&buffer, &mut words);
        let start = Marks(&words).next_start(0);
        if start.is_some() || findings.flaw.is_some() {
            return Ok(start.map(|start| at + start as u64));
        }
        reporter.check_cancelled()?;
    }
    Ok(None)
}
