//! Whether one row of a table has the fields and the quotes that its dialect expects.

use super::Problem;
use crate::records::{Cells, Dialect, PlainRow, Step};

/// How many of a row's first lines are compared with each other.
const LINES: usize = 12;

/// What one pass over a row shows, however long the row is.
pub(super) struct RowShape {
    cells: Cells,
    delimiters: usize,
    spans_lines: bool,
    /// The present cell goes on after its closing quote.
    is_past_quote: bool,
    has_text_after_quote: bool,
}

impl RowShape {
    pub(super) fn new(dialect: &Dialect) -> Self {
        let cells = Cells::new(dialect);
        Self {
            cells,
            delimiters: 0,
            spans_lines: false,
            is_past_quote: false,
            has_text_after_quote: false,
        }
    }

    /// The shape of a whole row.
    #[inline]
    pub(super) fn of(row: &[u8], dialect: &Dialect) -> Self {
        let mut shape = Self::new(dialect);
        let is_all = |plain: &PlainRow| row[plain.len..].iter().all(|byte| b"\r\n".contains(byte));
        match PlainRow::first_of(row, dialect).filter(is_all) {
            Some(plain) => shape.delimiters = plain.fields - 1,
            None => shape.feed(row),
        }
        shape
    }

    pub(super) fn feed(&mut self, bytes: &[u8]) {
        for &byte in bytes {
            match self.cells.step(byte) {
                Step::CellEnd => {
                    (self.delimiters, self.is_past_quote) = (self.delimiters + 1, false)
                }
                Step::Text if !self.is_past_quote => {
                    self.spans_lines |= byte == b'\n' || byte == b'\r'
                }
                // Spaces after a closing quote are padding, which many writers add.
                Step::Odd | Step::Text => {
                    self.is_past_quote = true;
                    self.has_text_after_quote |= byte != b' ';
                }
                _ => {}
            }
        }
    }

    /// `row` is the row with its terminator, or as much of its front as is at hand.
    pub(super) fn problem(&self, row: &[u8], dialect: &Dialect) -> Option<Problem> {
        let (fields, columns) = (self.delimiters + 1, dialect.columns as usize);
        let is_odd = self.has_text_after_quote || columns > 0 && fields != columns;
        // Where CRs are known to end rows, only a short row shows that one of them was text.
        let is_cut = if dialect.has_lone_returns { fields < columns } else { row.ends_with(b"\r") };
        if self.spans_lines && joins_rows(row, dialect, is_odd) {
            Some(Problem::SwallowedRows)
        } else if self.has_text_after_quote {
            Some(Problem::TextAfterQuote)
        } else if is_cut && dialect.newline.last() != b'\r' {
            Some(Problem::LoneCr)
        } else if !is_odd {
            None
        } else if fields > columns {
            Some(Problem::TooManyFields)
        } else {
            Some(Problem::TooFewFields)
        }
    }
}

/// Whether a row of several lines is more likely several rows, joined by a quote that was meant as
/// text. That takes less evidence if the row `is_odd` in some other way.
pub(super) fn joins_rows(row: &[u8], dialect: &Dialect, is_odd: bool) -> bool {
    let (delimiter, columns) = (dialect.delimiter, dialect.columns as usize);
    let lines = || row.split_inclusive(|&byte| byte == dialect.newline.last()).take(LINES);
    let is_regular = |line: &&[u8]| 1 + memchr::memchr_iter(delimiter, line).count() == columns;
    let (all, regular) = (lines().count(), lines().filter(is_regular).count());
    if columns < 2 || regular < 2 || all - regular > 2 {
        return false;
    }
    if regular >= 5 || is_odd {
        return true;
    }
    // A cell of a few lines, such as an address, may well have as many delimiters in each line as a
    // row has. Its lines differ in where they have numbers, and a comma in prose has a space after it.
    let patterns: Vec<Vec<_>> = lines()
        .map(|line| line.split(|&byte| byte == delimiter).map(cell_kind).collect())
        .collect();
    let is_prose = memchr::memmem::find(row, &[delimiter, b' ']).is_some() && !dialect.skips_spaces;
    let has_doubled_quote =
        dialect.quote.is_some_and(|q| memchr::memmem::find(row, &[q, q]).is_some());
    let is_telling =
        delimiter != b',' || all + columns > 4 || patterns[0].contains(&CellKind::Number);
    let are_alike = patterns.iter().all(|pattern| *pattern == patterns[0]);
    regular == all && are_alike && is_telling && !is_prose && !has_doubled_quote
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum CellKind {
    Empty,
    Number,
    Other,
}

pub(super) fn cell_kind(cell: &[u8]) -> CellKind {
    let cell = cell.trim_ascii();
    let is_in_number = |byte: &u8| byte.is_ascii_digit() || b"+-.,eE".contains(byte);
    match cell {
        [] => CellKind::Empty,
        _ if cell.iter().all(is_in_number) && cell.iter().any(u8::is_ascii_digit) => {
            CellKind::Number
        }
        _ => CellKind::Other,
    }
}
