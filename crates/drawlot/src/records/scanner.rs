//! One interface over every format: bytes in, [`Word`]s out, state carried between calls.

use super::simd::Level;
use super::{Dialect, Encoding, Format, Word, csv, fasta, fastq, fixed, lines, utf16, words_for};

/// What a scanner saw besides the boundaries. Places count bytes from the start of what it was given.
#[derive(Debug, Default)]
pub(crate) struct Findings {
    /// How many records start here (before the flaw, if there is one).
    pub(crate) records: u64,
    /// The last quote that opened a field.
    pub(crate) last_quote: Option<usize>,
    /// Places near a row with many quoted newlines.
    pub(crate) suspects: Vec<usize>,
    /// Where the format's rules were broken, and how. The scanner is of no use afterwards.
    pub(crate) flaw: Option<(usize, &'static str)>,
}

impl Findings {
    pub(super) fn flawed(self, at: usize, why: &'static str) -> Self {
        Self { flaw: Some((at, why)), ..self }
    }

    fn moved(self, place: impl Fn(usize) -> usize) -> Self {
        Self {
            records: self.records,
            last_quote: self.last_quote.map(&place),
            suspects: self.suspects.into_iter().map(&place).collect(),
            flaw: self.flaw.map(|(at, why)| (place(at), why)),
        }
    }

    /// Adds the findings for the bytes from `at` on.
    pub(crate) fn extend(&mut self, later: Self, at: usize) {
        if self.flaw.is_none() {
            let later = later.moved(|place| at + place);
            self.records += later.records;
            self.last_quote = later.last_quote.or(self.last_quote);
            self.suspects.extend(later.suspects);
            self.flaw = later.flaw;
        }
    }
}

/// How things would stand if the input ended here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Complete,
    /// The last record lacks only its terminator.
    Unterminated,
    OpenQuote,
    Broken(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Lines(lines::Lines<false>),
    FilledLines(lines::Lines<true>),
    Csv(csv::Csv<false>),
    EscapedCsv(csv::Csv<true>),
    Fastq(fastq::Fastq),
    Fasta(fasta::Fasta),
    Fixed(fixed::Fixed),
}

/// Finds record boundaries. Two scanners that are equal mark any further bytes alike, which is what
/// lets a worker [`guess`](Self::guess) its starting state and have the guess checked later.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Scanner {
    state: State,
    encoding: Encoding,
    /// Half a UTF-16 code unit was left over. Only the last call may cause that.
    odd: bool,
    level: Level,
}

impl Scanner {
    /// A scanner that stands where a record may start.
    pub(crate) fn new(dialect: &Dialect) -> Self {
        let end = dialect.newline.last();
        let state = match dialect.format {
            Format::Lines => State::Lines(lines::Lines::new(end)),
            Format::Jsonl | Format::Vcf | Format::Sam => State::FilledLines(lines::Lines::new(end)),
            Format::Csv | Format::Tsv => match dialect.escape {
                None => State::Csv(csv::Csv::new(dialect)),
                Some(_) => State::EscapedCsv(csv::Csv::new(dialect)),
            },
            Format::Fastq => State::Fastq(fastq::Fastq::new(end)),
            Format::Fasta => State::Fasta(fasta::Fasta::new(end)),
            Format::Fixed => State::Fixed(fixed::Fixed::new(dialect.record_size)),
        };
        Self { state, encoding: dialect.encoding, odd: false, level: Level::best() }
    }

    /// The same scanner on each instruction set that this CPU has.
    #[cfg(any(test, fuzzing))]
    pub(crate) fn on_every_level(self) -> impl Iterator<Item = Self> {
        Level::available().map(move |level| Self { level, ..self })
    }

    /// Marks the next `bytes` of the input. `words` has one word for every 64 of them.
    pub(crate) fn mark(&mut self, bytes: &[u8], words: &mut [Word]) -> Findings {
        debug_assert_eq!(words.len(), words_for(bytes.len()));
        if self.encoding == Encoding::Bytes {
            return self.mark_narrow(bytes, words);
        }
        self.odd |= bytes.len() % 2 == 1;
        let units = utf16::narrow(bytes, self.encoding);
        words.fill(Word::default());
        let findings = self.mark_narrow(&units, &mut words[..words_for(units.len())]);
        utf16::widen(words);
        findings.moved(|unit| 2 * unit)
    }

    fn mark_narrow(&mut self, bytes: &[u8], words: &mut [Word]) -> Findings {
        match &mut self.state {
            State::Lines(rule) => self.level.mark(rule, bytes, words),
            State::FilledLines(rule) => self.level.mark(rule, bytes, words),
            State::Csv(rule) => self.level.mark(rule, bytes, words),
            State::EscapedCsv(rule) => self.level.mark(rule, bytes, words),
            State::Fasta(rule) => self.level.mark(rule, bytes, words),
            State::Fastq(fastq) => fastq.mark(bytes, words),
            State::Fixed(fixed) => fixed.mark(bytes, words),
        }
    }

    /// The likely state after `prefix`, a stretch from somewhere in the input. `words` is scratch.
    ///
    /// Most formats forget a wrong start within a record or two, so it is enough to run over it.
    pub(crate) fn guess(mut self, prefix: &[u8], words: &mut [Word]) -> Option<Self> {
        match &mut self.state {
            State::Fixed(_) => return None,
            State::Fastq(fastq) => {
                *fastq = fastq.guess(&utf16::narrow(prefix, self.encoding), words)?;
            }
            _ => drop(self.mark(prefix, words)),
        }
        Some(self)
    }

    /// Whether bytes that are added to the input could still belong to its last record.
    pub(crate) fn may_go_on(&self) -> bool {
        self.ending() != Ending::Complete
            || match &self.state {
                State::Fasta(_) => true,
                State::Csv(csv) => csv.awaits_lf(),
                State::EscapedCsv(csv) => csv.awaits_lf(),
                _ => false,
            }
    }

    pub(crate) fn ending(&self) -> Ending {
        match &self.state {
            _ if self.odd => Ending::Broken("the input ends in the middle of a UTF-16 character"),
            State::Lines(lines) => lines.ending(),
            State::FilledLines(lines) => lines.ending(),
            State::Csv(csv) => csv.ending(),
            State::EscapedCsv(csv) => csv.ending(),
            State::Fastq(fastq) => fastq.ending(),
            State::Fasta(fasta) => fasta.ending(),
            State::Fixed(fixed) => fixed.ending(),
        }
    }
}
