//! What the scanner of CSV and TSV notices about quotes, for errors and warnings.

use super::Findings;

/// A row with this many quoted newlines is reported as a suspect, because a stray quote may have
/// joined several rows into one.
const SUSPECT_LINES: u32 = 4;

#[derive(Default)]
pub(super) struct QuoteLog {
    /// The offset of the last quote that opened a field.
    pub(super) opened: Option<usize>,
    /// The quoted newlines seen in the current row, counted a word at a time.
    pub(super) quoted_lines: u32,
    /// Whether a newline in any row has been quoted, or may have been escaped.
    pub(super) has_inner_lines: bool,
    /// The offsets of words with suspect rows. The first `suspected` entries are in use.
    suspects: [usize; 8],
    suspected: usize,
}

impl QuoteLog {
    /// Notes that a word has this many quoted `lines`.
    #[inline(always)]
    pub(super) fn count_lines(&mut self, lines: u32, row_started: bool, word: usize) {
        let run = self.quoted_lines + lines;
        self.quoted_lines = std::hint::select_unpredictable(row_started, lines, run);
        if run >= SUSPECT_LINES {
            std::hint::cold_path();
            // Further suspects are dropped: a table with so many in one chunk has quoted newlines
            // on purpose.
            if let Some(free) = self.suspects.get_mut(self.suspected) {
                *free = word * 64;
                self.suspected += 1;
            }
            self.quoted_lines = 0;
        }
    }
}

impl From<QuoteLog> for Findings {
    fn from(log: QuoteLog) -> Self {
        Self {
            last_quote: log.opened,
            has_one_line_records: !log.has_inner_lines,
            suspects: log.suspects[..log.suspected].to_vec(),
            ..Self::default()
        }
    }
}
