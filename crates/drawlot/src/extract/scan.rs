//! Reads one part from end to end and marks its records, on all threads.
//!
//! Chunks are claimed in file order, so the disk sees one reader. A worker cannot know the state in
//! which its chunk begins (inside quotes, say), so it guesses the state a little way in and marks the
//! rest from there. On delivery the true state is carried over that prefix; if it does not arrive at
//! the guess, the rest is marked again. A guess can cost time, never correctness.

use std::io::Read;

use drawlot_blocks::{Buffer, Device, Offset, Pattern};

use super::watch::Watch;
use super::{Piece, pipeline};
use crate::fields::{Fields, Scratch, Value};
use crate::input::{Bytes, Part};
use crate::records::{
    Dialect, Ending, Findings, Marks, Record, RecordNo, Scanner, Word, words_for,
};
use crate::run::Run;
use crate::{Access, Phase, Result};

/// The longest unfinished record that a growing file may be excused.
const STILL_BEING_WRITTEN: u64 = 16 << 20;

/// What else the workers compute while a chunk is in their cache.
#[derive(Clone, Copy)]
pub(crate) enum Extra<'a> {
    None,
    Checksum,
    Fields(&'a Fields),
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
    /// Where the buffer starts in the file, and how much of its front lies before the scan's start.
    offset: Offset,
    skip: usize,
    buffer: Buffer,
    words: Vec<Word>,
    guess: Option<Guess>,
    /// The fields of the records from the end of the prefix on, up to the first that has a fault.
    values: Vec<Value>,
    scratch: Scratch,
    checksum: Option<crc32fast::Hasher>,
}

/// Hands out a part's chunks, which end at multiples of the chunk size.
struct Chunks {
    bytes: Bytes,
    next: Offset,
    size: u64,
    block_size: u64,
}

impl Chunks {
    fn claim(&mut self, job: &mut Job) -> Result<pipeline::More> {
        let (start, limit) = (self.next, (self.next + 1).align_up(self.size));
        match &mut self.bytes {
            Bytes::Device(_, end) => {
                self.next = limit.min(*end).max(start);
                job.offset =
                    if start < self.next { start.align_down(self.block_size) } else { start };
                job.buffer.resize((self.next - job.offset) as usize);
            }
            Bytes::Stream(stream) => {
                job.offset = start;
                job.buffer.resize((limit - start) as usize);
                let len = fill(stream, &mut job.buffer)?;
                job.buffer.resize(len);
                self.next += len as u64;
            }
        }
        job.skip = (start - job.offset) as usize;
        Ok(self.next == limit)
    }
}

fn fill(stream: &mut dyn Read, buffer: &mut [u8]) -> Result<usize> {
    let mut len = 0;
    while len < buffer.len() {
        match stream.read(&mut buffer[len..])? {
            0 => break,
            read => len += read,
        }
    }
    Ok(len)
}

impl Job {
    fn load(
        &mut self,
        device: Option<&Device>,
        dialect: &Dialect,
        prefix: usize,
        extra: Extra<'_>,
    ) -> Result<()> {
        if let Some(device) = device.filter(|_| !self.buffer.is_empty()) {
            device.read_at(self.offset, &mut self.buffer)?;
        }
        let bytes = &self.buffer[self.skip..];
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
            Extra::Checksum => self.checksum.insert(crc32fast::Hasher::new()).update(bytes),
            Extra::Fields(fields) if self.guess.is_some() => {
                let (marks, mut from) = (Marks(&self.words), prefix);
                while let Some(start) = marks.next_start(from)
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
        Ok(())
    }

    /// Completes the marks from the true state. Also returns the number of records in the prefix.
    fn settle(&mut self, scanner: &mut Scanner, prefix: usize) -> (Findings, u64) {
        let bytes = &self.buffer[self.skip..];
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
    let mut chunks =
        Chunks { bytes: part.bytes(run)?, next: from.0, size: size as u64, block_size };
    let device =
        if let Bytes::Device(device, _) = &chunks.bytes { Some(device.clone()) } else { None };
    device.iter().for_each(|device| device.advise(Pattern::Sequential));

    let (name, dialect, total) = (part.name.clone(), part.dialect, part.end.map(|end| end.0));
    let prefix = (size / 4).min(4096);
    let job_bytes = match extra {
        Extra::Fields(_) => size * (2 + size_of::<Value>() / 2),
        _ => size * 2,
    };
    let mut watch = Watch::new(run, &name, dialect, from);
    let (mut scanner, (mut end, mut next)) = (Scanner::new(&dialect), from);
    pipeline::run(
        run,
        job_bytes,
        |job| chunks.claim(job),
        |job: &mut Job| job.load(device.as_ref(), &dialect, prefix, extra),
        |job| {
            let (findings, in_prefix) = job.settle(&mut scanner, prefix);
            let piece = Piece {
                offset: end,
                bytes: &job.buffer[job.skip..],
                marks: Marks(&job.words),
                first: next,
                records: findings.records,
                values: (next + in_prefix, &job.values),
                checksum: job.checksum.as_ref(),
            };
            watch.check(&piece, &findings, scanner.ending())?;
            visit(&piece)?;
            (end, next) = (end + piece.bytes.len() as u64, next + piece.records);
            run.tick(Phase::Scanning, &name, end.0, total)
        },
    )?;
    run.tally(Access::Scan, part.scan_blocks(from.0..end, block_size));

    let has_grown = device.map_or(Ok(false), |device| part.has_grown(&device))?;
    let (ending, (last, last_start)) = (scanner.ending(), watch.latest);
    let is_unfinished = has_grown && ending != Ending::Complete && next > from.1;
    let scanned =
        if is_unfinished && part.records.is_none() && end - last_start <= STILL_BEING_WRITTEN {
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
