//! GFF and GTF: a record is a feature line. Comments are none, and neither is the FASTA that may
//! follow the features. It starts at a `>` line, since the `##FASTA` above that is optional, and
//! lasts until the next comment, which is where another file starts if several were joined.
//!
//! A line's first byte and the lines before it decide whether it is a feature. The scanner insists
//! that the line's own content says the same, which lets a probe judge a line by that alone.

use super::{Ending, Findings, Word};

/// Whether a sequence cannot hold this byte. Every feature has one, such as a tab or a digit.
pub(crate) fn shows_feature(byte: u8) -> bool {
    !(byte.is_ascii_alphabetic() || b"*-. \r".contains(&byte))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Line {
    /// It has no bytes yet, or only carriage returns.
    Empty,
    /// A feature, of which only bytes that a sequence could hold have been seen.
    Unconfirmed,
    Feature,
    /// A comment, or the title of a sequence.
    Ignored,
    /// A line of a sequence, or one of spaces.
    Filler,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Gff {
    terminator: u8,
    line: Line,
    is_in_fasta: bool,
}

const NO_FIELDS: &str = "the line is neither a feature nor part of a sequence below a > line; \
                         -f lines takes every line as it is";
const MISPLACED: &str = "a feature must not be indented, or stand among the sequences of ##FASTA; \
                         -f lines takes every line as it is";

impl Gff {
    pub(super) fn new(terminator: u8) -> Self {
        Self { terminator, line: Line::Empty, is_in_fasta: false }
    }

    pub(super) fn mark(&mut self, bytes: &[u8], words: &mut [Word]) -> Findings {
        words.fill(Word::default());
        let (mut findings, mut at) = (Findings::default(), 0);
        while at < bytes.len() {
            if self.line == Line::Empty {
                Word::mark_cut(words, at);
                if [self.terminator, b'\r'].contains(&bytes[at]) {
                    at += 1;
                    continue;
                }
                self.begin_line(bytes[at]);
                if self.line == Line::Unconfirmed {
                    Word::mark_start(words, at);
                    findings.records += 1;
                }
            }
            let end = memchr::memchr(self.terminator, &bytes[at..]).map(|len| at + len);
            let text = &bytes[at..end.unwrap_or(bytes.len())];
            if matches!(self.line, Line::Unconfirmed | Line::Filler)
                && let Some(len) = text.iter().position(|&byte| shows_feature(byte))
            {
                if self.line == Line::Filler {
                    return findings.flawed(at + len, MISPLACED);
                }
                self.line = Line::Feature;
            }
            let Some(end) = end else { break };
            if self.line == Line::Unconfirmed {
                return findings.flawed(end, NO_FIELDS);
            }
            (self.line, at) = (Line::Empty, end + 1);
        }
        findings
    }

    fn begin_line(&mut self, first: u8) {
        self.line = match first {
            b'#' | b'>' => {
                self.is_in_fasta = first == b'>';
                Line::Ignored
            }
            _ if self.is_in_fasta || first == b' ' => Line::Filler,
            _ => Line::Unconfirmed,
        };
    }

    pub(super) fn ending(&self) -> Ending {
        match self.line {
            Line::Unconfirmed => Ending::Broken(NO_FIELDS),
            Line::Feature => Ending::Unterminated,
            Line::Empty | Line::Ignored | Line::Filler => Ending::Complete,
        }
    }

    /// The likely state after `prefix`, which may start anywhere in the input. It reads the whole
    /// lines as features if they allow that, and else as sequences.
    pub(super) fn guess(&self, prefix: &[u8], words: &mut [Word]) -> Option<Self> {
        let rest = memchr::memchr(self.terminator, prefix).map_or(prefix, |end| &prefix[end + 1..]);
        [false, true].into_iter().find_map(|is_in_fasta| {
            let mut trial = Self { is_in_fasta, ..Self::new(self.terminator) };
            trial.mark(rest, words).flaw.is_none().then_some(trial)
        })
    }
}
