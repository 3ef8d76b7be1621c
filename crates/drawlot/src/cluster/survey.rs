//! Counts the records that start in one range of a file's bytes.
//!
//! A worker cannot know the state in which its range begins (inside quotes, say), so it guesses where
//! the first record starts, and reports that and where the next range's does. The survey is right if
//! its start is the one that a right survey of the range before it reports. Nothing else shows that.

use std::ops::Range;

use drawlot_blocks::Offset;

use super::File;
use crate::extract::{Extra, scan};
use crate::input::Part;
use crate::records::{Marks, RecordNo, Scanner, Word, words_for};
use crate::run::Run;
use crate::{Error, ErrorKind, Options, Result};

/// How many bytes before a range its state is guessed from.
const RUN_UP: u64 = 4096;
/// How many are read at a time in search of the first record.
const STEP: u64 = 64 << 10;

/// A byte at which a record starts or the data ends, and how many surveyed records lie before it.
pub type Mark = (u64, u64);

/// The records that start in a range of bytes.
#[derive(Debug)]
pub struct Split {
    /// The range.
    pub bytes: Range<u64>,
    /// Where to take the first of them to start, instead of guessing.
    pub start: Option<u64>,
    /// The fewest bytes between one mark and the next.
    pub spacing: u64,
}

/// Marks from the split's first record to the first after it, or none if no record seems to start in
/// it. After a wrong start, an error about the data means nothing.
pub fn survey(file: &File, split: &Split, options: &Options) -> Result<Vec<Mark>> {
    let run = &Run::new(options)?;
    let part = &mut file.open(run)?.parts.swap_remove(0);
    // An index may have appeared since the coordinator looked, and the count here is of a part.
    part.records = None;
    let start = match split.start {
        None => guess(run, part, &split.bytes)?,
        given => given,
    };
    let Some(start) = start else { return Ok(Vec::new()) };

    let (mut marks, mut due, mut next) = (vec![(start, 0)], start + split.spacing.max(1), None);
    let scanned = scan(run, part, (Offset(start), RecordNo(0)), Extra::None, |piece| {
        let first_from = |offset: u64| {
            let from = usize::try_from(offset.saturating_sub(piece.offset.0)).ok()?;
            let at = piece.marks.next_start(from)?;
            Some((piece.offset.0 + at as u64, piece.first.0 + piece.marks.count(0..at)))
        };
        if let Some(mark) = first_from(due).filter(|mark| mark.0 < split.bytes.end) {
            due = mark.0 + split.spacing.max(1);
            marks.push(mark);
        }
        next = first_from(split.bytes.end);
        // A scan has no other way to stop before the end.
        next.map_or(Ok(()), |_| Err(Error::new(ErrorKind::Cancelled, "the split is done")))
    });
    marks.push(match next {
        Some(next) => next,
        None => scanned.map(|scanned| (scanned.end.0, scanned.records))?,
    });
    Ok(marks)
}

/// Where the first record in `bytes` probably starts.
fn guess(run: &Run, part: &Part, bytes: &Range<u64>) -> Result<Option<u64>> {
    let (device, fresh) = (part.device(run)?, Scanner::new(&part.dialect));
    let read = |range: Range<u64>| -> Result<_> {
        let mut buffer = vec![0; (range.end - range.start) as usize];
        device.read_at(Offset(range.start), &mut buffer)?;
        Ok((vec![Word::default(); words_for(buffer.len())], buffer))
    };
    let end = bytes.end.min(device.len());
    let from = bytes.start.next_multiple_of(part.dialect.encoding.width() as u64).min(end);
    let (mut words, run_up) =
        read(from.saturating_sub(RUN_UP).max(part.dialect.header_bytes).min(from)..from)?;
    let Some(mut scanner) = fresh.guess(&run_up, &mut words) else { return Ok(None) };
    for at in (from..end).step_by(STEP as usize) {
        let (mut words, buffer) = read(at..end.min(at + STEP))?;
        let findings = scanner.mark(&buffer, &mut words);
        let start = Marks(&words).next_start(0);
        if start.is_some() || findings.flaw.is_some() {
            return Ok(start.map(|start| at + start as u64));
        }
        run.check_cancelled()?;
    }
    Ok(None)
}
