//! `--record-start`: of the lines that a scanner has marked, only those that match start a record.
//!
//! Any thread [marks](StartPattern::mark) the lines that lie wholly within a piece of the input. The
//! first and the last line of the piece are left to a [`StartFinder`], which gets the pieces in order.

use drawlot_core::runtime::Run;
use regex::bytes::Regex;

use super::{Dialect, Encoding, Ending, Marks, Scanner, Word, to_utf8};

/// Only this much of a line is searched, so that no more has to be held back.
const SEARCHED: usize = 64 << 10;

#[derive(Clone, Copy)]
pub(crate) struct StartPattern<'a> {
    regex: &'a Regex,
    encoding: Encoding,
    terminator: u8,
    /// A scanner at the start of a line.
    scanner: Scanner,
}

/// What marking has left open in one piece.
#[derive(Clone, Copy)]
pub(crate) struct OuterLines {
    /// Where the second line starts, if there is one.
    second: Option<usize>,
    /// Where the last line starts, if it is not the first, and has no terminator yet.
    unfinished: Option<usize>,
    scanner: Scanner,
}

impl<'a> StartPattern<'a> {
    /// `None` unless the dialect's records start at matching lines.
    pub(crate) fn of(run: &'a Run, dialect: &Dialect) -> Option<Self> {
        let regex = dialect.record_start.and(run.record_start.as_deref())?;
        let (encoding, terminator) = (dialect.encoding, dialect.newline.last());
        Some(Self { regex, encoding, terminator, scanner: Scanner::new(dialect) })
    }

    fn matches(&self, line: &[u8]) -> bool {
        let line = to_utf8(&line[..line.len().min(SEARCHED)], self.encoding);
        let line = line.strip_suffix(&[self.terminator]).unwrap_or(&line);
        self.regex.is_match(line.strip_suffix(b"\r").unwrap_or(line))
    }

    /// Marks the records that start at the inner lines of `bytes`.
    pub(crate) fn mark(&self, bytes: &[u8], words: &mut [Word]) -> OuterLines {
        let mut scanner = self.scanner;
        scanner.mark(bytes, words);
        let mut outer =
            OuterLines { second: Marks(words).next_start(1), unfinished: None, scanner };
        let mut next = Marks(words).next_start(0);
        while let Some(start) = next {
            next = Marks(words).next_start(start + 1);
            let is_whole = next.is_some() || scanner.ending() == Ending::Complete;
            if start == 0 || !is_whole || !self.matches(&bytes[start..next.unwrap_or(bytes.len())])
            {
                Word::unmark(words, start);
            }
            outer.unfinished = Some(start).filter(|_| start > 0 && !is_whole);
        }
        outer
    }
}

/// Decides about the lines that span pieces. The first line that it sees always starts a record.
pub(crate) struct StartFinder<'a> {
    pattern: StartPattern<'a>,
    /// The bytes so far of a line that is undecided. They have not been passed on.
    held: Vec<u8>,
    /// The next bytes go on with a line that has been decided.
    is_in_decided_line: bool,
    /// Whether the first line has matched, once it has been seen.
    pub(crate) first_line_matches: Option<bool>,
}

/// The bytes that can be passed on after one piece.
#[derive(Default)]
pub(crate) struct Decided {
    /// Bytes that came before the piece, and whether a record starts with them.
    pub(crate) earlier: Option<(Vec<u8>, bool)>,
    /// How many bytes at the end of the piece are held back.
    pub(crate) withheld: usize,
}

impl<'a> StartFinder<'a> {
    pub(crate) fn new(pattern: StartPattern<'a>) -> Self {
        Self { pattern, held: Vec::new(), is_in_decided_line: false, first_line_matches: None }
    }

    /// How many bytes it holds back.
    pub(crate) fn held(&self) -> u64 {
        self.held.len() as u64
    }

    /// Completes the marks of the next piece, and moves `scanner` past it.
    pub(crate) fn finish_marking(
        &mut self,
        scanner: &mut Scanner,
        (bytes, words, outer): (&[u8], &mut [Word], OuterLines),
        is_last: bool,
    ) -> Decided {
        let mut decided = Decided::default();
        if !bytes.is_empty() {
            *scanner = outer.scanner;
        }
        let ends_line = scanner.ending() == Ending::Complete;
        if !self.is_in_decided_line {
            let earlier = self.held.len();
            self.held.extend(&bytes[..outer.second.unwrap_or(bytes.len()).min(SEARCHED - earlier)]);
            let is_whole = outer.second.is_some() || ends_line || is_last;
            if self.held.is_empty() || !is_whole && self.held.len() < SEARCHED {
                return Decided { earlier: None, withheld: bytes.len() };
            }
            let matches = self.pattern.matches(&self.held);
            let is_start = matches || self.first_line_matches.is_none();
            self.first_line_matches.get_or_insert(matches);
            if earlier > 0 {
                decided.earlier = Some((self.held[..earlier].to_vec(), is_start));
            } else if is_start {
                Word::mark_start(words, 0);
            }
            self.held.clear();
        }
        self.is_in_decided_line = !ends_line;
        match outer.unfinished.map(|start| (start, &bytes[start..])) {
            Some((_, line)) if !is_last && line.len() < SEARCHED => {
                self.held.extend(line);
                (decided.withheld, self.is_in_decided_line) = (line.len(), false);
            }
            Some((start, line)) if self.pattern.matches(line) => Word::mark_start(words, start),
            _ => {}
        }
        decided
    }
}
