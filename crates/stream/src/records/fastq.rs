//! FASTQ. Sequence and quality may be wrapped, and a quality line may start with `@` or `+`, so a
//! read ends only when its quality is as long as its sequence.

use super::{Ending, Findings, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Line {
    /// Between reads: a title or a blank line.
    Gap,
    Title,
    Sequence,
    Plus,
    Quality,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Fastq {
    terminator: u8,
    line: Line,
    /// Bytes of the current line so far, and whether the last was a carriage return.
    column: u64,
    after_cr: bool,
    /// Bases that have no quality yet.
    owed: u64,
}

const NO_TITLE: &str = "a read must start with @; the read before it may have a quality of the \
                        wrong length";
const NO_PLUS: &str = "the read has no + line";
const WRONG_LENGTH: &str = "the read's quality is not as long as its sequence";

impl Fastq {
    pub(super) fn new(terminator: u8) -> Self {
        Self { terminator, line: Line::Gap, column: 0, after_cr: false, owed: 0 }
    }

    pub(super) fn mark(&mut self, bytes: &[u8], words: &mut [Word]) -> Findings {
        words.fill(Word::default());
        let mut findings = Findings::default();
        let mut at = 0;
        while at < bytes.len() {
            if self.column == 0 {
                match (self.line, bytes[at]) {
                    (Line::Gap, b'@') => {
                        Word::mark_start(words, at);
                        findings.records += 1;
                        self.line = Line::Title;
                    }
                    (Line::Gap, _) => Word::mark_cut(words, at),
                    (Line::Sequence, b'+') => self.line = Line::Plus,
                    (Line::Sequence, b'@') => return findings.flawed(at, NO_PLUS),
                    _ => {}
                }
            }
            let end = memchr::memchr(self.terminator, &bytes[at..]).map(|len| at + len);
            let text = &bytes[at..end.unwrap_or(bytes.len())];
            if self.line == Line::Gap && !text.trim_ascii().is_empty() {
                return findings.flawed(at, NO_TITLE);
            }
            self.column += text.len() as u64;
            self.after_cr = text.last().map_or(self.after_cr, |&byte| byte == b'\r');
            let Some(end) = end else { break };
            if let Err(why) = self.end_line() {
                return findings.flawed(end, why);
            }
            at = end + 1;
        }
        findings
    }

    fn end_line(&mut self) -> Result<(), &'static str> {
        let len = self.column - u64::from(self.after_cr);
        (self.column, self.after_cr) = (0, false);
        match self.line {
            Line::Gap => {}
            Line::Title => self.line = Line::Sequence,
            Line::Sequence => self.owed += len,
            Line::Plus => self.line = Line::Quality,
            Line::Quality => {
                self.owed = self.owed.checked_sub(len).ok_or(WRONG_LENGTH)?;
                if self.owed == 0 {
                    self.line = Line::Gap;
                }
            }
        }
        Ok(())
    }

    pub(super) fn ending(&self) -> Ending {
        let len = self.column - u64::from(self.after_cr);
        match self.line {
            Line::Gap => Ending::Complete,
            Line::Quality if len == self.owed => Ending::Unterminated,
            Line::Quality => Ending::Broken(WRONG_LENGTH),
            _ => Ending::Broken("the input ends in the middle of the read"),
        }
    }

    /// The likely state after `prefix`, which may start anywhere in the input. It tries the first
    /// few lines that start with `@`, and takes the first from which the rest is valid FASTQ.
    pub(super) fn guess(&self, prefix: &[u8], words: &mut [Word]) -> Option<Self> {
        let lines = memchr::memchr_iter(self.terminator, prefix).map(|end| &prefix[end + 1..]);
        lines.filter(|rest| rest.starts_with(b"@")).take(4).find_map(|rest| {
            let mut trial = Self::new(self.terminator);
            trial.mark(rest, words).flaw.is_none().then_some(trial)
        })
    }
}
