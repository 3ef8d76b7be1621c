//! One job of a scan: a chunk, marked by a worker from a guess, and completed when it is numbered.

use std::ops::Range;

use drawlot_blocks::Offset;
use drawlot_core::Error;
use drawlot_core::records::RecordNo;

use super::chunks::{Chunk, Indexing};
use super::marked::{LateLine, Marked};
use crate::inspect::TextInspector;
use crate::records::{
    Dialect, Ending, Findings, Marks, OuterLines, Scanner, StartPattern, Word, unmark_blank_rows,
    words_for,
};

/// The most records that one job of a check inspects, which matters when its chunk is a large
/// frame. Further records are inspected in the job's turn.
const MOST_INSPECTED: usize = 64 << 10;

/// What a scan is for, which decides what the workers compute while a chunk is in their cache.
#[derive(Clone, Copy)]
pub(crate) enum Purpose<'a> {
    /// Just the boundaries of records.
    Records,
    /// The same, but the scan may stop early. A stream is then not read ahead, because that could
    /// wait for bytes that are never needed.
    FirstRecords,
    /// The same, but progress is shown as that of a copy.
    Spooling,
    Index(Indexing<'a>),
    Check(&'a TextInspector),
}

/// The result of marking a chunk after its prefix: the guessed state there, the state at the
/// chunk's end, and the findings in between.
struct Guess {
    before: Scanner,
    after: Scanner,
    findings: Findings,
    undecided: Option<usize>,
}

#[derive(Default)]
pub(super) struct Job {
    pub(super) chunk: Chunk,
    pub(super) is_last: bool,
    pub(super) words: Vec<Word>,
    guess: Option<Guess>,
    /// Under `--record-start`: what marking has left open, and how many bytes at the end of the chunk
    /// wait for a later job.
    pub(super) outer_lines: Option<OuterLines>,
    pub(super) withheld: usize,
    /// For a check, whether each record after the prefix is regular.
    pub(super) are_regular: Vec<bool>,
    /// Where a row starts that is blank up to the end of the chunk, under `--skip-empty-rows`.
    pub(super) undecided: Option<usize>,
    /// What numbering has found: a line that has started before the chunk, where the
    /// chunk starts, and the numbers of the records that start in it.
    pub(super) late_line: Option<LateLine>,
    pub(super) offset: Offset,
    pub(super) records: Range<RecordNo>,
    pub(super) has_one_line_records: bool,
    /// The input has stalled after a record that is complete.
    pub(super) ends_record: bool,
    /// What must be said in its turn: the file's first record that seems to have swallowed other
    /// rows, if that has been found, and why numbering has failed.
    pub(super) swallowing: Option<(RecordNo, Offset)>,
    pub(super) failure: Option<Error>,
    pub(super) checksum: Option<crc32fast::Hasher>,
}

impl Job {
    /// Its marked bytes, once it has been numbered.
    pub(super) fn pieces(&self) -> impl Iterator<Item = Marked<'_>> + Clone {
        let Range { start, end } = self.records;
        let own = Marked::new(
            self.offset,
            &self.chunk.bytes()[..self.chunk.bytes().len() - self.withheld],
            Marks(&self.words),
            start,
            end.0 - start.0,
        );
        let ending = self.ends_record.then_some(Ending::Complete);
        let own = Marked { ending, has_one_line_records: self.has_one_line_records, ..own };
        self.late_line.iter().map(LateLine::marked).chain([own])
    }

    pub(super) fn mark(
        &mut self,
        dialect: &Dialect,
        pattern: Option<StartPattern<'_>>,
        prefix: usize,
        purpose: Purpose<'_>,
    ) {
        let bytes = self.chunk.bytes();
        self.words.resize(words_for(bytes.len()), Word::default());
        self.are_regular.clear();
        if let Some(pattern) = pattern {
            self.outer_lines = Some(pattern.mark(bytes, &mut self.words));
            return;
        }
        self.guess = bytes.split_at_checked(prefix).and_then(|(front, rest)| {
            let (scratch, words) = self.words.split_at_mut(prefix / 64);
            let before = Scanner::new(dialect).guess(front, scratch)?;
            let mut after = before;
            let mut findings = after.mark(rest, words);
            let undecided = skip_empty_rows(rest, words, dialect, &mut findings);
            Some(Guess { before, after, findings, undecided: undecided.map(|at| prefix + at) })
        });
        let (marks, mut from) = (Marks(&self.words), prefix);
        let most = if self.guess.is_some() { MOST_INSPECTED } else { 0 };
        match purpose {
            Purpose::Index(Indexing { with_checksum: true, .. }) => {
                self.checksum.insert(crc32fast::Hasher::new()).update(bytes);
            }
            Purpose::Check(inspector) => {
                let is_regular = |record| inspector.problem_of_slice(record).is_none();
                let records = std::iter::from_fn(|| next_record(bytes, marks, &mut from));
                self.are_regular.extend(records.take(most).map(is_regular));
            }
            _ => {}
        }
    }

    /// Marks the prefix from the true state in `scanner`, and marks the rest again if the guess was
    /// wrong. Returns the chunk's findings, and the number of records that start in the prefix.
    pub(super) fn finish_marking(
        &mut self,
        scanner: &mut Scanner,
        prefix: usize,
        dialect: &Dialect,
    ) -> (Findings, u64) {
        let bytes = self.chunk.bytes();
        let Some(guess) = self.guess.take() else {
            let mut findings = scanner.mark(bytes, &mut self.words);
            self.undecided = skip_empty_rows(bytes, &mut self.words, dialect, &mut findings);
            return (findings, 0);
        };
        let (front, rest) = self.words.split_at_mut(prefix / 64);
        let mut findings = scanner.mark(&bytes[..prefix], front);
        let (mut in_prefix, mut undecided) = (findings.records, None);
        if findings.flaw.is_some() {
            rest.fill(Word::default());
        } else if *scanner == guess.before {
            (*scanner, undecided) = (guess.after, guess.undecided);
            findings.extend(guess.findings, prefix);
        } else {
            self.are_regular.clear();
            findings.extend(scanner.mark(&bytes[prefix..], rest), prefix);
        }
        if dialect.skips_empty_rows {
            undecided =
                skip_empty_rows(bytes, &mut self.words, dialect, &mut findings).or(undecided);
            in_prefix = Marks(&self.words).count(0..prefix);
        }
        self.undecided = undecided;
        (findings, in_prefix)
    }
}

/// The next whole record that starts at or after `from`, which moves to its end.
#[inline(always)]
fn next_record<'a>(bytes: &'a [u8], marks: Marks<'_>, from: &mut usize) -> Option<&'a [u8]> {
    let start = marks.next_start(*from)?;
    *from = marks.next_cut(start + 1)?;
    Some(&bytes[start..*from])
}

/// Applies `--skip-empty-rows` to marked bytes, if it is given. Returns the undecided row's start.
fn skip_empty_rows(
    bytes: &[u8],
    words: &mut [Word],
    dialect: &Dialect,
    findings: &mut Findings,
) -> Option<usize> {
    let (removed, undecided) =
        dialect.skips_empty_rows.then(|| unmark_blank_rows(bytes, words, dialect))?;
    findings.records -= removed;
    undecided
}
