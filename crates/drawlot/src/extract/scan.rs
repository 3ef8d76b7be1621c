//! Reads one part from end to end and marks its records, on all threads.
//!
//! Chunks are claimed in file order, so the disk sees one reader. A worker cannot know the state in
//! which its chunk begins (inside quotes, say), so it guesses the state a little way in and marks the
//! rest from there. On delivery the true state is carried over that prefix; if it does not arrive at
//! the guess, the rest is marked again. A guess can cost time, never correctness.

use drawlot_blocks::Offset;

use super::chunks::{self, Chunk};
use super::watch::Watch;
use super::{Piece, pipeline};
use crate::compress::Start;
use crate::fields::{Fields, Scratch, Value};
use crate::input::Part;
use crate::records::{
    Dialect, Ending, Findings, Marks, Record, RecordNo, Scanner, Word, words_for,
};
use crate::run::Run;
use crate::{Access, ErrorKind, Phase, Result};

/// The longest unfinished record that a growing file may be excused.
const STILL_BEING_WRITTEN: u64 = 16 << 20;

/// Bounds a job's fields when its chunk is a large frame. Any more are read on delivery.
const MOST_VALUES: usize = 128 << 10;

/// What else the workers compute while a chunk is in their cache.
#[derive(Clone, Copy)]
pub(crate) enum Extra<'a> {
    None,
    /// Nothing, but progress is shown as that of a copy.
    Spooling,
    Index(Indexing<'a>),
    Fields(&'a Fields),
}

/// The scan is for an index, so it also finds a compressed file's spans.
#[derive(Clone, Copy)]
pub(crate) struct Indexing<'a> {
    pub(crate) with_checksum: bool,
    /// Where decoding starts, if not at the front.
    pub(crate) start: Option<&'a Start>,
}

pub(crate) struct Scanned {
    pub(crate) records: u64,
    pub(crate) end: Offset,
    /// How the last record ends; `None` if it was still being written, and is left out.
    pub(crate) ending: Option<Ending>,
}

/// A worker's marking of all but a chunk's prefix.
struct Guess {
    before: Scanner,
    after: Scanner,
    findings: Findings,
}

#[derive(Default)]
struct Job {
    chunk: Chunk,
    words: Vec<Word>,
    guess: Option<Guess>,
    /// The fields of the records from the end of the prefix on, up to the first that has a fault.
    values: Vec<Value>,
    scratch: Scratch,
    checksum: Option<crc32fast::Hasher>,
}

impl Job {
    fn mark(&mut self, dialect: &Dialect, prefix: usize, extra: Extra<'_>) {
        let bytes = self.chunk.bytes();
        self.words.resize(words_for(bytes.len()), Word::default());
        self.values.clear();
        self.guess = bytes.split_at_checked(prefix).and_then(|(front, rest)| {
            let (scratch, words) = self.words.split_at_mut(prefix / 64);
            let before = Scanner::new(dialect).guess(front, scratch)?;
            let mut after = before;
            let findings = after.mark(rest, words);
            Some(Guess { before, after, findings })
        });
        match extra {
            Extra::Index(Indexing { with_checksum: true, .. }) => {
                self.checksum.insert(crc32fast::Hasher::new()).update(bytes);
            }
            Extra::Fields(fields) if self.guess.is_some() => {
                let (marks, mut from) = (Marks(&self.words), prefix);
                while self.values.len() < MOST_VALUES
                    && let Some(start) = marks.next_start(from)
                    && let Some(end) = marks.next_cut(start + 1)
                    && let Ok(value) =
                        fields.read(dialect, Record::Bytes(&bytes[start..end]), &mut self.scratch)
                {
                    self.values.push(value);
                    from = end;
                }
            }
            _ => {}
        }
    }

    /// Completes the marks from the true state. Also returns the number of records in the prefix.
    fn settle(&mut self, scanner: &mut Scanner, prefix: usize) -> (Findings, u64) {
        let bytes = self.chunk.bytes();
        let Some(guess) = self.guess.take() else {
            return (scanner.mark(bytes, &mut self.words), 0);
        };
        let (front, rest) = self.words.split_at_mut(prefix / 64);
        let mut findings = scanner.mark(&bytes[..prefix], front);
        let in_prefix = findings.records;
        if findings.flaw.is_some() {
            rest.fill(Word::default());
        } else if *scanner == guess.before {
            *scanner = guess.after;
            findings.extend(guess.findings, prefix);
        } else {
            self.values.clear();
            findings.extend(scanner.mark(&bytes[prefix..], rest), prefix);
        }
        (findings, in_prefix)
    }
}

/// Shows `visit` every byte from the record `from` on, in order, and settles the part's count.
pub(crate) fn scan(
    run: &Run,
    part: &mut Part,
    from: (Offset, RecordNo),
    extra: Extra<'_>,
    mut visit: impl FnMut(&Piece<'_>) -> Result<()> + Send,
) -> Result<Scanned> {
    let (size, block_size) = (run.budget.chunk(), run.io.block_size());
    let (name, dialect) = (part.name.clone(), part.dialect);
    let indexing = if let Extra::Index(indexing) = extra { Some(indexing) } else { None };
    let (mut chunks, loader) = chunks::open(run, part, (&name, from.0), indexing)?;
    let prefix = (size / 4).min(4096);
    let job_bytes = match extra {
        Extra::Fields(_) => {
            2 * size + MOST_VALUES.min((size + loader.extra_bytes) / 2) * size_of::<Value>()
        }
        _ => size * 2,
    };
    let phase = if matches!(extra, Extra::Spooling) { Phase::Spooling } else { Phase::Scanning };
    let mut watch = Watch::new(run, &name, dialect, from);
    let (mut scanner, (mut end, mut next)) = (Scanner::new(&dialect), from);
    let mut passed = loader.first;
    let outcome = pipeline::run(
        run,
        run.budget.jobs(job_bytes + loader.extra_bytes),
        |job: &mut Job| chunks.claim(&mut job.chunk),
        |job| loader.load(&mut job.chunk).map(|()| job.mark(&dialect, prefix, extra)),
        |job| {
            let (findings, in_prefix) = job.settle(&mut scanner, prefix);
            let piece = Piece {
                offset: end,
                bytes: job.chunk.bytes(),
                marks: Marks(&job.words),
                first: next,
                records: findings.records,
                values: (next + in_prefix, &job.values),
                checksum: job.checksum.as_ref(),
                spans: &job.chunk.spans,
            };
            watch.check(&piece, &findings, scanner.ending())?;
            visit(&piece)?;
            (end, next) = (end + piece.bytes.len() as u64, next + piece.records);
            passed = Offset(job.chunk.passed);
            run.tick(phase, &name, passed.0, loader.total)
        },
    );
    let has_grown = || loader.device.as_ref().map_or(Ok(false), |device| part.has_grown(device));
    // A frame that is still being written looks just like one that was cut short.
    if let Err(error) = &outcome
        && error.kind() == ErrorKind::Data
        && part.codec().is_some()
        && has_grown()?
    {
        return Err(part.changed("it grew"));
    }
    outcome?;
    run.tally(Access::Scan, part.scan_blocks(loader.first..passed, block_size));

    let has_grown = has_grown()?;
    let (ending, (last, last_start)) = (scanner.ending(), watch.latest);
    let is_unfinished = has_grown && scanner.may_go_on() && !watch.ended && !part.is_trimmed;
    // After half a character, there is no telling whether the record before it had ended.
    let may_be_left_out = part.records.is_none()
        && end - last_start <= STILL_BEING_WRITTEN
        && (end - last_start).is_multiple_of(dialect.encoding.width() as u64);
    let scanned = if is_unfinished && may_be_left_out {
        part.is_trimmed = true;
        Scanned { records: last.0, end: last_start, ending: None }
    } else {
        watch.finish(ending, end)?;
        if is_unfinished {
            return Err(part.changed("its last record grew"));
        }
        Scanned { records: next.0, end, ending: Some(ending) }
    };
    if part.records.is_some_and(|counted| counted != scanned.records) {
        return Err(part.changed("its number of records changed"));
    }
    (part.records, part.end) = (Some(scanned.records), Some(scanned.end));
    Ok(scanned)
}
