//! A trial reading of a table under one dialect.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use crate::records::{Cells, Dialect, PlainRow, Step};

/// Enough rows to tell a delimiter or a header by.
const TRIAL_ROWS: usize = 100;

/// What writers put after an escape character, besides the table's own marks.
const ESCAPE_CODES: &[u8] = b"\r\n\t,;|\"'0NZbnrt";

/// Some of a table's text, from the start of a row.
#[derive(Clone, Copy)]
pub(super) struct Excerpt<'a> {
    pub(super) text: &'a [u8],
    /// The file ends where the text does.
    pub(super) is_whole: bool,
}

#[derive(Default)]
pub(super) struct Row {
    /// Without the terminator.
    pub(super) bytes: Range<usize>,
    pub(super) fields: usize,
    /// More than 1 if a line end is quoted or escaped.
    pub(super) lines: usize,
    /// Text after a closing quote, a quote that never closes, or an escaped last line end.
    pub(super) oddities: usize,
    /// Quotes inside a field that is not quoted. They are read as text, but RFC 4180 has none.
    pub(super) stray_quotes: usize,
    /// Escapes before characters that no writer escapes, as in `C:\dir`.
    pub(super) idle_escapes: usize,
}

impl<'a> Excerpt<'a> {
    pub(super) fn starting_at(self, at: usize) -> Self {
        Self { text: &self.text[at..], ..self }
    }

    /// No more than the first `len` bytes.
    pub(super) fn front(self, len: usize) -> Self {
        let text = &self.text[..len.min(self.text.len())];
        Self { text, is_whole: self.is_whole && text.len() == self.text.len() }
    }

    /// The rows that are not empty. One that the excerpt cuts short is left out, unless it is the
    /// only one or an open quote has made it very long.
    pub(super) fn rows(self, dialect: Dialect) -> impl Iterator<Item = Row> + use<'a> {
        let (mut at, mut is_first) = (0, true);
        std::iter::from_fn(move || {
            at += self.text[at..].iter().position(|byte| !b"\r\n".contains(byte))?;
            let (mut row, is_open) = self.row_at(at, &dialect);
            at = row.bytes.end;
            let runs_away = is_open && (self.is_whole || row.bytes.len() > self.text.len() / 4);
            row.oddities += usize::from(runs_away);
            let counts = at < self.text.len() || self.is_whole || runs_away || is_first;
            is_first = false;
            counts.then_some(row)
        })
    }

    /// The row that begins at `start`, and whether a quote or an escape holds it open at the end.
    fn row_at(self, start: usize, dialect: &Dialect) -> (Row, bool) {
        let mut row = Row { bytes: start..self.text.len(), fields: 1, lines: 1, ..Row::default() };
        if let Some(PlainRow { len, fields }) = PlainRow::first_of(&self.text[start..], dialect) {
            return (Row { bytes: start..start + len, fields, ..row }, false);
        }
        let (mut cells, mut previous) = (Cells::new(dialect), 0);
        for (at, &byte) in (start..).zip(&self.text[start..]) {
            let is_escaped = cells.is_escaping();
            match cells.step(byte) {
                Step::Text => {
                    row.lines += usize::from(byte == b'\r' || byte == b'\n' && previous != b'\r');
                    if is_escaped {
                        let marks = [Some(dialect.delimiter), dialect.quote, dialect.escape];
                        let is_needed = marks.contains(&Some(byte)) || ESCAPE_CODES.contains(&byte);
                        row.idle_escapes += usize::from(!is_needed);
                    } else if Some(byte) == dialect.quote && !cells.in_quotes() {
                        row.stray_quotes += 1;
                    }
                }
                Step::Markup => {}
                Step::Odd => row.oddities += 1,
                Step::CellEnd => row.fields += 1,
                Step::RowEnd => {
                    row.bytes.end = at;
                    return (row, false);
                }
            }
            previous = byte;
        }
        let lacks_its_end = self.is_whole && (cells.is_escaping() || b"\r\n".contains(&previous));
        (row, cells.in_quotes() || lacks_its_end)
    }
}

/// The first rows of a table.
pub(super) struct Reading<'a> {
    pub(super) text: &'a [u8],
    pub(super) dialect: Dialect,
    pub(super) rows: Vec<Row>,
}

impl<'a> Reading<'a> {
    pub(super) fn new(excerpt: Excerpt<'a>, dialect: Dialect) -> Self {
        Self { text: excerpt.text, dialect, rows: excerpt.rows(dialect).take(TRIAL_ROWS).collect() }
    }

    pub(super) fn line(&self, row: usize) -> &'a [u8] {
        &self.text[self.rows[row].bytes.clone()]
    }

    pub(super) fn cells(&self, row: usize) -> impl Iterator<Item = Vec<u8>> + use<'a> {
        Cells::split(&self.dialect, self.line(row))
    }

    /// How many rows have `width` fields.
    pub(super) fn count(&self, width: usize) -> usize {
        self.rows.iter().filter(|row| row.fields == width).count()
    }

    /// The thousandths of the rows that have `width` fields.
    pub(super) fn share(&self, width: usize) -> usize {
        1000 * self.count(width) / self.rows.len().max(1)
    }

    pub(super) fn oddities(&self) -> usize {
        self.rows.iter().map(|row| row.oddities).sum()
    }

    /// The commonest number of fields among rows that have a delimiter, or 1 if none has. Of two
    /// that are as common it is the larger, since titles and footers are narrow.
    pub(super) fn usual_width(&self) -> usize {
        let mut widths: Vec<_> =
            self.rows.iter().map(|row| row.fields).filter(|&fields| fields > 1).collect();
        widths.sort_unstable();
        widths.chunk_by(PartialEq::eq).max_by_key(|same| same.len()).map_or(1, |same| same[0])
    }

    /// Nearly all the rows under the first have `width` fields, and at least two do.
    pub(super) fn is_regular(&self, width: usize) -> bool {
        let regular = self.count(width);
        regular >= 2 && regular * 10 >= (self.rows.len() - 1) * 9
    }
}

/// How well a dialect fits a whole excerpt. It holds no rows, so that several can be compared.
#[derive(Clone, Copy, Default)]
pub(super) struct Fit {
    /// The commonest number of fields. Of two that are as common it is the earlier.
    pub(super) width: usize,
    /// Oddities, and rows of another width.
    pub(super) faults: usize,
    /// The lines in rows with a fault. A wrong reading may have few faults only because it joins
    /// many rows into one.
    pub(super) faulty_lines: usize,
    pub(super) has_oddities: bool,
    pub(super) spans_lines: bool,
    pub(super) has_stray_quotes: bool,
    pub(super) has_idle_escapes: bool,
}

impl Fit {
    pub(super) fn new(excerpt: Excerpt<'_>, dialect: Dialect) -> Self {
        /// The rows of one width.
        struct Tally {
            first: usize,
            rows: usize,
            sound_lines: usize,
        }
        let (mut fit, mut tallies) = (Self::default(), BTreeMap::new());
        for row in excerpt.rows(dialect) {
            let none_yet = Tally { first: row.bytes.start, rows: 0, sound_lines: 0 };
            let tally = tallies.entry(row.fields).or_insert(none_yet);
            tally.rows += 1;
            tally.sound_lines += if row.oddities == 0 { row.lines } else { 0 };
            // Every row counts as a fault until the usual width is known.
            fit.faults += 1 + row.oddities;
            fit.faulty_lines += row.lines;
            fit.has_oddities |= row.oddities > 0;
            fit.spans_lines |= row.lines > 1;
            fit.has_stray_quotes |= row.stray_quotes > 0;
            fit.has_idle_escapes |= row.idle_escapes > 0;
        }
        let usual = tallies.iter().max_by_key(|(_, tally)| (tally.rows, Reverse(tally.first)));
        if let Some((&width, tally)) = usual {
            fit.width = width;
            fit.faults -= tally.rows;
            fit.faulty_lines -= tally.sound_lines;
        }
        fit
    }
}

/// Whether two dialects find the same rows in the excerpt.
pub(super) fn have_same_rows(excerpt: Excerpt<'_>, one: Dialect, other: Dialect) -> bool {
    let starts = |dialect| excerpt.rows(dialect).map(|row| row.bytes.start);
    if excerpt.is_whole {
        return starts(one).eq(starts(other));
    }
    starts(one).zip(starts(other)).all(|(one, other)| one == other)
}
