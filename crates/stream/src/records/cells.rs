//! Splits a table's rows into cells, a byte at a time. It follows the same rules as the row
//! scanner.

use std::ops::Range;
use std::{iter, mem};

use super::Dialect;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Step {
    /// The byte is part of the cell's value.
    Text,
    /// The byte is part of the value too, but follows the cell's closing quote, which no writer
    /// does on purpose.
    Odd,
    /// A quote, an escape, or padding after a closing quote.
    Markup,
    CellEnd,
    RowEnd,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum CellState {
    Start,
    Bare,
    Quoted,
    Closed,
    /// Spaces have followed the closing quote, in a dialect that pads its cells.
    Padded,
}

#[derive(Clone, Copy)]
pub(crate) struct Cells {
    delimiter: u8,
    quote: Option<u8>,
    escape: Option<u8>,
    skips_spaces: bool,
    state: CellState,
    escaped: bool,
}

impl Cells {
    pub(crate) fn new(dialect: &Dialect) -> Self {
        let Dialect { delimiter, quote, escape, skips_spaces, .. } = *dialect;
        Self { delimiter, quote, escape, skips_spaces, state: CellState::Start, escaped: false }
    }

    #[inline]
    pub(crate) fn step(&mut self, byte: u8) -> Step {
        if mem::take(&mut self.escaped) {
            return Step::Text;
        }
        let quote = Some(byte) == self.quote;
        let is_padding = self.skips_spaces && byte == b' ';
        let (state, step) = match self.state {
            state if Some(byte) == self.escape => {
                self.escaped = true;
                (if state == CellState::Quoted { state } else { CellState::Bare }, Step::Markup)
            }
            CellState::Quoted if quote => (CellState::Closed, Step::Markup),
            CellState::Quoted => (CellState::Quoted, Step::Text),
            CellState::Start if quote => (CellState::Quoted, Step::Markup),
            CellState::Closed if quote => (CellState::Quoted, Step::Text),
            _ if byte == self.delimiter => (CellState::Start, Step::CellEnd),
            _ if byte == b'\n' || byte == b'\r' => (CellState::Start, Step::RowEnd),
            CellState::Start if is_padding => (CellState::Start, Step::Text),
            CellState::Closed | CellState::Padded if is_padding => {
                (CellState::Padded, Step::Markup)
            }
            CellState::Closed | CellState::Padded => (CellState::Bare, Step::Odd),
            _ => (CellState::Bare, Step::Text),
        };
        self.state = state;
        step
    }

    pub(crate) fn in_quotes(&self) -> bool {
        self.state == CellState::Quoted
    }

    /// Whether the next byte is escaped.
    pub(crate) fn is_escaping(&self) -> bool {
        self.escaped
    }

    /// Whether `byte` would be a cell's opening quote. The spaces before such a quote have passed as
    /// text, but are no part of the value.
    #[inline]
    pub(crate) fn opens_with(&self, byte: u8) -> bool {
        self.state == CellState::Start && Some(byte) == self.quote
    }

    /// Shows `visit` each cell of the first row of `text`: where it is written, and its value unless it is a
    /// null, which is empty and has no quotes. Where cells are padded, leading spaces are no part of it.
    /// Returns the length of the row with its terminator's first byte.
    pub(crate) fn read_row<E>(
        dialect: &Dialect,
        text: &[u8],
        mut visit: impl FnMut(Range<usize>, Option<&[u8]>) -> Result<(), E>,
    ) -> Result<usize, E> {
        let Dialect { delimiter, quote, escape, .. } = *dialect;
        let (mut cells, mut cell, mut is_quoted) = (Self::new(dialect), Vec::new(), false);
        let (mut start, mut padding) = (0, 0);
        for (at, &byte) in text.iter().chain(b"\n").enumerate() {
            if cells.opens_with(byte) {
                cell.clear();
                is_quoted = true;
            }
            // Writers disagree on what `\n` and the like stand for, so those stay as they are.
            if cells.is_escaping()
                && ![Some(delimiter), quote, escape, Some(b'\n'), Some(b'\r')].contains(&Some(byte))
            {
                cell.extend(escape);
            }
            match cells.step(byte) {
                Step::Text if cells.state == CellState::Start => {}
                Step::Text => cell.push(byte),
                // The spaces after a closing quote have turned out to be no padding.
                Step::Odd => {
                    cell.extend(iter::repeat_n(b' ', mem::take(&mut padding)).chain([byte]))
                }
                Step::Markup => padding += usize::from(byte == b' '),
                end => {
                    visit(
                        start..at,
                        (mem::take(&mut is_quoted) || !cell.is_empty()).then_some(&cell),
                    )?;
                    cell.clear();
                    (start, padding) = (at + 1, 0);
                    if end == Step::RowEnd {
                        return Ok(text.len().min(start));
                    }
                }
            }
        }
        Ok(text.len())
    }

    /// The values in the first row of `text`, one at a time: a row may have millions.
    pub(crate) fn split<T: AsRef<[u8]>>(
        dialect: &Dialect,
        text: T,
    ) -> impl Iterator<Item = Vec<u8>> + use<T> {
        let (mut cells, mut next) = (Self::new(dialect), Some(0));
        iter::from_fn(move || {
            let from = next.take()?;
            let mut value = Vec::with_capacity((text.as_ref().len() - from).min(128));
            for (at, &byte) in (from..).zip(&text.as_ref()[from..]) {
                if cells.opens_with(byte) {
                    value.clear();
                }
                match cells.step(byte) {
                    Step::Text | Step::Odd => value.push(byte),
                    Step::Markup => {}
                    Step::CellEnd => {
                        next = Some(at + 1);
                        break;
                    }
                    Step::RowEnd => break,
                }
            }
            Some(value)
        })
    }
}
