//! One interface over every format: bytes in, [`Word`]s out, state carried between calls.

use std::ops::RangeInclusive;

use drawlot_core::Format;

use super::simd::Simd;
use super::{
    Dialect, Encoding, Ending, Findings, Word, bam, comments, csv, encoding, fasta, fastq, fixed,
    gff, json_array, lines, paragraphs, tar, words_for,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Lines(lines::Lines<false>),
    /// Lines of which a [`StartFinder`](super::StartFinder) joins some to the one before.
    JoinedLines(lines::Lines<false>),
    NonEmptyLines(lines::Lines<true>),
    Csv(csv::Csv<false>),
    UnusualCsv(csv::Csv<true>),
    Fastq(fastq::Fastq),
    Fasta(fasta::Fasta),
    Fixed(fixed::Fixed),
    Paragraphs(paragraphs::Paragraphs),
    CommentedLines(comments::CommentedLines),
    Gff(gff::Gff),
    Bam(bam::Bam),
    Tar(tar::Tar),
    JsonArray(json_array::JsonArray),
}

/// Finds record boundaries. Two scanners that are equal mark any further bytes alike, which is what
/// lets a worker [`guess`](Self::guess) its starting state and have the guess checked later.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scanner {
    state: State,
    encoding: Encoding,
    /// Whether half a UTF-16 code unit was left over. Only the last call of `mark` may leave one.
    odd: bool,
    simd: Simd,
}

impl Scanner {
    /// A scanner for bytes that begin at a record boundary.
    pub(crate) fn new(dialect: &Dialect) -> Self {
        let end = dialect.newline.last();
        let state = match dialect.format {
            Format::Jsonl | Format::Vcf | Format::Sam => {
                State::NonEmptyLines(lines::Lines::new(end))
            }
            Format::Csv | Format::Tsv => match dialect.escape.is_some() || dialect.skips_spaces {
                false => State::Csv(csv::Csv::new(dialect)),
                true => State::UnusualCsv(csv::Csv::new(dialect)),
            },
            Format::Fastq => State::Fastq(fastq::Fastq::new(end)),
            Format::Fasta => State::Fasta(fasta::Fasta::new(end)),
            Format::Fixed
            | Format::Npy
            | Format::Fbin
            | Format::U8bin
            | Format::I8bin
            | Format::Fvecs
            | Format::Ivecs
            | Format::Bvecs => State::Fixed(fixed::Fixed::new(dialect)),
            Format::Bam => State::Bam(bam::Bam::new(dialect.columns)),
            Format::Tar => State::Tar(tar::Tar::new()),
            Format::Json => State::JsonArray(json_array::JsonArray::new()),
            Format::Paragraphs if dialect.record_start.is_some() => {
                State::JoinedLines(lines::Lines::new(end))
            }
            Format::Paragraphs => {
                State::Paragraphs(paragraphs::Paragraphs::new(end, dialect.separator))
            }
            Format::Bed | Format::Arff => {
                let mark = dialect.format.comment_mark().unwrap_or(end);
                State::CommentedLines(comments::CommentedLines::new(end, mark))
            }
            Format::Gff => State::Gff(gff::Gff::new(end)),
            // This is `Format::Lines`, since the formats of other crates never come here.
            _ => State::Lines(lines::Lines::new(end)),
        };
        Self { state, encoding: dialect.encoding, odd: false, simd: Simd::best() }
    }

    /// The same scanner on each instruction set that this CPU has.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn on_every_instruction_set(self) -> impl Iterator<Item = Self> {
        Simd::available().map(move |simd| Self { simd, ..self })
    }

    /// Marks the next `bytes` of the input. `words` has one word for every 64 of them.
    pub(crate) fn mark(&mut self, bytes: &[u8], words: &mut [Word]) -> Findings {
        debug_assert_eq!(words.len(), words_for(bytes.len()));
        if self.encoding == Encoding::Bytes {
            return self.mark_narrow(bytes, words);
        }
        self.odd |= bytes.len() % 2 == 1;
        let units = encoding::narrow(bytes, self.encoding);
        words.fill(Word::default());
        let findings = self.mark_narrow(&units, &mut words[..words_for(units.len())]);
        encoding::widen(words);
        // Any character may have a newline's byte as one of its two.
        Findings { has_one_line_records: false, ..findings.moved(|unit| 2 * unit) }
    }

    fn mark_narrow(&mut self, bytes: &[u8], words: &mut [Word]) -> Findings {
        match &mut self.state {
            State::Lines(rule) | State::JoinedLines(rule) => self.simd.mark(rule, bytes, words),
            State::NonEmptyLines(rule) => self.simd.mark(rule, bytes, words),
            State::Csv(csv) => csv.mark(self.simd, bytes, words),
            State::UnusualCsv(csv) => csv.mark(self.simd, bytes, words),
            State::Fasta(rule) => self.simd.mark(rule, bytes, words),
            State::Fastq(fastq) => fastq.mark(bytes, words),
            State::Fixed(fixed) => fixed.mark(bytes, words),
            State::Paragraphs(paragraphs) => paragraphs.mark(bytes, words),
            State::CommentedLines(rule) => self.simd.mark(rule, bytes, words),
            State::Gff(gff) => gff.mark(bytes, words),
            State::Bam(bam) => bam.mark(bytes, words),
            State::Tar(tar) => tar.mark(bytes, words),
            State::JsonArray(json) => json.mark(bytes, words),
        }
    }

    /// The likely state after `prefix`, some bytes from anywhere in the input. `words` is scratch.
    ///
    /// In most formats, a scanner that starts in the wrong state reaches the right one within a
    /// record or two, so it is enough to scan the prefix.
    pub(crate) fn guess(mut self, prefix: &[u8], words: &mut [Word]) -> Option<Self> {
        match &mut self.state {
            State::Fixed(_) | State::Tar(_) | State::JsonArray(_) => return None,
            State::Bam(bam) => *bam = bam.guess(prefix, words)?,
            State::Fastq(fastq) => {
                *fastq = fastq.guess(&encoding::narrow(prefix, self.encoding), words)?;
            }
            State::Gff(gff) => *gff = gff.guess(&encoding::narrow(prefix, self.encoding), words)?,
            _ => drop(self.mark(prefix, words)),
        }
        Some(self)
    }

    /// Moves past the bytes that it need not see, if their number is in `range`, and returns it.
    pub(crate) fn skip(&mut self, range: RangeInclusive<u64>) -> u64 {
        match &mut self.state {
            State::Tar(tar) if range.contains(&tar.due) => std::mem::take(&mut tar.due),
            _ => 0,
        }
    }

    /// Whether it has seen files in an archive that are no part of any record.
    pub(crate) fn has_passed_over_files(&self) -> bool {
        matches!(self.state, State::Tar(tar) if tar.has_passed_over_files)
    }

    pub(crate) fn has_passed_over_links(&self) -> bool {
        matches!(self.state, State::Tar(tar) if tar.has_passed_over_links)
    }

    /// Whether bytes that are added to the input could still belong to its last record.
    pub(crate) fn last_record_may_grow(&self) -> bool {
        self.ending() != Ending::Complete
            || match &self.state {
                State::Fasta(_) | State::JoinedLines(_) => true,
                State::Csv(csv) => csv.awaits_lf(),
                State::UnusualCsv(csv) => csv.awaits_lf(),
                _ => false,
            }
    }

    pub(crate) fn ending(&self) -> Ending {
        match &self.state {
            _ if self.odd => Ending::Broken("the input ends in the middle of a UTF-16 character"),
            State::Lines(lines) | State::JoinedLines(lines) => lines.ending(),
            State::NonEmptyLines(lines) => lines.ending(),
            State::Csv(csv) => csv.ending(),
            State::UnusualCsv(csv) => csv.ending(),
            State::Fastq(fastq) => fastq.ending(),
            State::Fasta(fasta) => fasta.ending(),
            State::Fixed(fixed) => fixed.ending(),
            State::Paragraphs(paragraphs) => paragraphs.ending(),
            State::CommentedLines(lines) => lines.ending(),
            State::Gff(gff) => gff.ending(),
            State::Bam(bam) => bam.ending(),
            State::Tar(tar) => tar.ending(),
            State::JsonArray(json) => json.ending(),
        }
    }
}
