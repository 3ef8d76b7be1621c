//! Tells title and comment lines from the row of column names.

use super::rows::Reading;
use crate::records::{Cells, Dialect};

const MOST_TITLES: usize = 30;

pub(super) fn after_line(text: &[u8], at: usize) -> usize {
    let end = memchr::memchr2(b'\n', b'\r', &text[at..]).map_or(text.len(), |len| at + len);
    end + text[end..].iter().take_while(|byte| b"\r\n".contains(byte)).count()
}

/// Where the last of the leading `#` lines starts, and where they end.
pub(super) fn comments(text: &[u8], from: usize) -> (usize, usize) {
    let (mut last, mut end) = (from, from);
    while text[end..].starts_with(b"#") || text[end..].starts_with(b"\"# ") {
        (last, end) = (end, after_line(text, end));
    }
    (last, end)
}

/// The first rows of a table of `width` fields.
pub(super) struct Top<'a> {
    reading: &'a Reading<'a>,
    pub(super) width: usize,
}

impl<'a> Top<'a> {
    pub(super) fn new(reading: &'a Reading<'a>) -> Self {
        Self { reading, width: reading.usual_width() }
    }

    /// The row's delimiters are followed by spaces, as commas in a sentence are.
    fn is_prose(&self, row: usize) -> bool {
        self.reading.cells(row).skip(1).any(|cell| cell.starts_with(b" "))
    }

    /// Too little stands in the row for it to name the columns.
    fn is_thin(&self, row: usize) -> bool {
        let cells = || self.reading.cells(row);
        let (fields, width) = (self.reading.rows[row].fields, self.width);
        let filled = cells().filter(|cell| !cell.trim_ascii().is_empty()).take(3).count();
        // R leaves out the name of the first column, and pandas leaves it empty.
        filled == 0
            || filled == 1 && cells().next().is_some_and(|first| !first.is_empty())
            || filled == 2 && width >= 4 && row > 0
            || fields + 1 < width
            || fields != width && self.is_prose(row)
    }

    /// An empty line, or one of bare delimiters, stands somewhere above the row.
    fn has_gap_above(&self, row: usize) -> bool {
        let Reading { text, rows, dialect } = self.reading;
        (0..row).any(|above| {
            let between = &text[rows[above].bytes.end..rows[above + 1].bytes.start];
            !matches!(between, b"\n" | b"\r\n" | b"\r")
                || self.reading.line(above).iter().all(|&byte| byte == dialect.delimiter)
        })
    }

    /// The rows are more like one column of prose or code, in which the delimiter is punctuation.
    fn is_like_one_column(&self, names: usize) -> bool {
        let Reading { rows, dialect, .. } = self.reading;
        let below = &rows[names + 1..];
        let count = |fields: usize| below.iter().filter(|row| row.fields == fields).count();
        let is_code = |byte: &u8| b"{}\\".contains(byte) && *byte != dialect.delimiter;
        rows[0].fields == 1
            && (count(self.width) <= count(1) && rows.len() > 2
                || self.is_prose(names) && count(self.width) * 10 < below.len() * 9
                || self.reading.line(names).iter().any(is_code)
                || rows[names].stray_quotes > 0)
    }

    /// Which row names the columns, given whether `#` lines were passed over to get to these rows.
    /// Title lines are believed only on evidence, since a wrong belief would lose a record.
    pub(super) fn names_row(&self, after_comments: bool) -> usize {
        let reading = self.reading;
        let mut rows = 0..reading.rows.len().min(MOST_TITLES);
        let names = match rows.find(|&row| !self.is_thin(row)) {
            Some(row) if row > 0 && self.width > 1 => row,
            _ => return 0,
        };
        let has_gap = after_comments || self.has_gap_above(names);
        if reading.rows[names].fields.abs_diff(self.width) > 1
            || !has_gap && self.is_like_one_column(names) && !self.is_surely_names(names)
        {
            return 0;
        }
        let is_phrase = self.width > 2 && reading.line(0).iter().any(|byte| b" :".contains(byte));
        let believed = reading.names_figures(names)
            || (has_gap || names > 1 || is_phrase)
                && (reading.is_all_words(names) || reading.has_figures_for_names(names));
        if believed { names } else { 0 }
    }

    /// The row has words over figures, and all the rows from it on are as wide as it is.
    fn is_surely_names(&self, names: usize) -> bool {
        let rows = &self.reading.rows[names..];
        rows.iter().all(|row| row.fields == self.width && row.stray_quotes == 0)
            && self.reading.names_figures(names)
    }

    /// Whether the lines above `names` are taken for titles on so little evidence that they may be
    /// the header and the first rows of a single column.
    pub(super) fn are_titles_doubtful(&self, names: usize) -> bool {
        let rows = &self.reading.rows;
        if names == 0 || rows[0].fields > 1 || self.has_gap_above(names) {
            return false;
        }
        let regular = rows[names..].iter().filter(|row| row.fields == self.width).count();
        let is_weak = regular < 5 || regular * 10 < (rows.len() - names) * 9;
        (is_weak || self.is_prose(names)) && !self.is_surely_names(names)
    }

    /// Whether the last `#` line is itself the header, as in `#chrom<TAB>start`, in `#,name`, and in
    /// `# x,y` over figures.
    pub(super) fn is_named_by(&self, comment: &[u8]) -> bool {
        let Reading { dialect: Dialect { delimiter, .. }, .. } = self.reading;
        let has_own_names = self.reading.is_all_words(0)
            && (comment.starts_with(b"# ") || self.reading.names_figures(0));
        Cells::split(&self.reading.dialect, comment).count() == self.width
            && (!has_own_names || comment.starts_with(&[b'#', *delimiter]))
    }
}
