//! A table's delimiter, quoting, header and width, from trial readings of its first MiB.

use drawlot_core::Format;
use drawlot_core::settings::{Header, Hints};

use super::advice::Advice;
use super::lines::line_starts;
use super::rows::{Excerpt, Reading};
use super::titles::{Top, after_line, comments};
use super::{delimiter, quoting};
use crate::records::{Cells, Dialect, Newline, Quoting};

pub(super) struct Table {
    pub(super) dialect: Dialect,
    /// Where the row of names starts, if the table is taken to have one.
    pub(super) names_at: usize,
    /// Where the rows start, were there no header: after any `sep=` line.
    pub(super) rows_at: usize,
    pub(super) advice: Vec<Advice>,
}

/// Reads the table's head. `usual` holds the format's defaults.
pub(super) fn detect(text: &[u8], is_whole: bool, usual: Dialect, hints: &Hints) -> Table {
    let head = Excerpt { text, is_whole };
    let is_lone = |at: usize| text.get(at + 1).map_or(is_whole, |&next| next != b'\n');
    let usual =
        Dialect { has_lone_returns: memchr::memchr_iter(b'\r', text).any(is_lone), ..usual };
    let table = read(head, usual, hints);
    let Some(text) = usual.has_lone_returns.then(|| without_lone_returns(text)).flatten() else {
        return table;
    };

    // A CR in a cell cuts its row in two. The scan will do so too, and warn of the pieces, but they
    // must not be taken for evidence of the dialect.
    let mended_head = Excerpt { text: &text, is_whole };
    let mut mended = read(mended_head, usual, hints);
    let (cut, joined) = (table.reading(head), mended.reading(mended_head));
    let width = mended.dialect.columns as usize;
    let (share, joined_share) = (cut.share(table.dialect.columns as usize), joined.share(width));
    let is_list = width == 1 && table.dialect.columns == 1;
    let finds_columns = width > 1 && table.dialect.columns == 1 && joined_share == share;
    let is_better = joined_share > share && (width > 1 || is_list)
        || finds_columns
        || is_list && joined.rows.len() < cut.rows.len() && table.dialect.newline != Newline::Cr;
    if joined.count(width) < 2 || !is_better {
        return table;
    }
    // The pieces of a header, or of a row of one field, look like any other row.
    let names =
        Excerpt { text: &head.text[mended.names_at..], is_whole }.rows(mended.dialect).next();
    let cuts_header = names.is_some_and(|names| names.bytes != joined.rows[0].bytes);
    if is_list || cuts_header && !matches!(hints.header, Header::Lines(_)) {
        mended.advice.push(Advice::LoneReturn);
    }
    mended
}

/// A copy with a space for each CR that stands unescaped in a line, if the text has both those and LFs.
fn without_lone_returns(text: &[u8]) -> Option<Vec<u8>> {
    let is_text = |byte: Option<&u8>| byte.is_some_and(|byte| !b"\r\n".contains(byte));
    let is_lone = |&at: &usize| {
        is_text(text[..at].last()) && is_text(text.get(at + 1)) && text[at - 1] != b'\\'
    };
    memchr::memchr(b'\n', text)?;
    let mut lone = memchr::memchr_iter(b'\r', text).filter(is_lone).peekable();
    lone.peek()?;
    let mut copy = text.to_vec();
    lone.for_each(|at| copy[at] = b' ');
    Some(copy)
}

/// Whether a file whose name says nothing is surely a table.
pub(super) fn is_evident(text: &[u8], is_whole: bool, newline: Newline, hints: &Hints) -> bool {
    if text.starts_with(b"{") {
        return false;
    }
    let front = Excerpt { text, is_whole }.front(32 << 10);
    let table = read(front, Dialect { newline, ..Dialect::plain(Format::Csv) }, hints);
    let (reading, width) = (table.reading(front), table.dialect.columns as usize);
    width > 1
        && reading.is_regular(width)
        && reading.rows[0].fields == width
        && reading.oddities() == 0
        && !reading.line(0).starts_with(b"#")
        && (reading.rows.iter().any(|row| row.lines > 1)
            || reading.is_all_words(0) && reading.names_figures(0))
}

fn read(head: Excerpt<'_>, mut usual: Dialect, hints: &Hints) -> Table {
    usual.quote = hints.quote.unwrap_or(usual.quote);
    usual.escape = hints.escape.flatten();
    let text = head.text;
    let declared = delimiter::declared(text);
    let rows_at = declared.map_or(0, |_| after_line(text, 0));
    let (last_comment, mut body_at) = comments(text, rows_at);
    if body_at == text.len() {
        body_at = last_comment;
    }
    let (body, after_comments) = (head.starting_at(body_at), body_at > rows_at);

    let under = |delimiter| {
        let settled = quoting::settle(body, Dialect { delimiter, ..usual }, hints);
        (Reading::new(body, settled.dialect), settled)
    };
    let given = hints.delimiter.or(declared);
    // Most tables, and nearly all of a folder, need only a check that the usual reading has no rival.
    let (mut reading, mut settled) = under(given.unwrap_or(usual.delimiter));
    let mut delimiter_doubt = None;
    if given.is_none()
        && (settled.had_rivals || !delimiter::is_unrivalled(body, &reading, usual, after_comments))
    {
        let delimiter;
        (delimiter, delimiter_doubt) = delimiter::choose(body, usual, hints, after_comments);
        if delimiter != usual.delimiter {
            (reading, settled) = under(delimiter);
        }
    }
    let (dialect, advice) =
        (reading.dialect, delimiter_doubt.into_iter().chain(settled.doubt).collect());
    let mut table = Table { dialect, names_at: text.len(), rows_at, advice };
    let top = Top::new(&reading);
    let row = top.names_row(after_comments);
    if let Some(names) = reading.rows.get(row) {
        let is_comment =
            after_comments && row == 0 && top.is_named_by(&text[last_comment..body_at]);
        table.names_at = if is_comment { last_comment } else { body_at + names.bytes.start };
    }
    let newline = row_terminator(&text[table.names_at..], &dialect);
    table.dialect.newline = newline.unwrap_or(usual.newline);
    match hints.header {
        Header::Lines(0) => {}
        Header::Lines(lines) => table.names_at = last_of_lines(text, lines, &table.dialect),
        _ if !after_comments && top.are_titles_doubtful(row) => {
            table.advice.push(Advice::TitlesMayBeRows);
        }
        _ => {}
    }
    let is_read_alike = table.names_at == body_at && table.dialect == dialect;
    let reading = if is_read_alike { reading } else { table.reading(head) };
    table.measure(&reading, head.is_whole, hints.header);
    table
}

impl Table {
    /// The first rows, from the names on.
    fn reading<'a>(&self, head: Excerpt<'a>) -> Reading<'a> {
        Reading::new(head.starting_at(self.names_at), self.dialect)
    }

    /// Finds how many fields a row should have, and how they go with the names.
    fn measure(&mut self, reading: &Reading<'_>, is_whole: bool, header: Header) {
        let named = reading.rows.first().map_or(1, |names| names.fields);
        let usual = reading.usual_width();
        let has_names = header != Header::Lines(0) && !reading.rows.is_empty();
        let is_outvoted = reading.count(usual) > reading.count(named);
        // Rows may stop short of the names, but names that are empty stand for no column.
        let lacks_fields = has_names && usual < named && reading.has_text_beyond(usual, named);
        let has_row_names = has_names && reading.has_row_names();
        let width = match has_row_names {
            true => named + 1,
            false if is_outvoted && !lacks_fields => usual,
            false => named,
        };
        self.dialect.columns = u32::try_from(width).unwrap_or(0);
        self.dialect.has_row_names = has_row_names;
        if is_whole && reading.rows.len() < 2 {
            self.dialect.other_readings |= Quoting::ANY_ROW_NAMES;
        }

        if !has_names || has_row_names || matches!(header, Header::Lines(_)) {
            return;
        }
        if named == 1 && width > 1 {
            self.advice.push(Advice::HeaderMayBeTitle);
        } else if named < width && reading.has_text_beyond(named, width) {
            self.advice.push(Advice::HeaderIsShort);
        } else if header == Header::Usual && reading.looks_like_data(0) {
            self.advice.push(Advice::HeaderMayBeData);
        } else if header == Header::Usual && reading.continues_header(1) {
            self.advice.push(Advice::HeaderMayGoOn);
        }
    }
}

/// Where the last of the first `lines` lines starts, not counting empty ones at their end.
fn last_of_lines(text: &[u8], lines: u64, dialect: &Dialect) -> usize {
    let starts = std::iter::once(0).chain(line_starts(text, dialect));
    let starts = starts.take(usize::try_from(lines).unwrap_or(usize::MAX));
    let is_filled = |&at: &usize| text.get(at).is_some_and(|byte| !b"\r\n".contains(byte));
    starts.filter(is_filled).last().unwrap_or(0)
}

/// The first row's terminator, which quoted newlines must not be taken for.
fn row_terminator(text: &[u8], dialect: &Dialect) -> Option<Newline> {
    let row = &text[..line_starts(text, dialect).next().unwrap_or(text.len())];
    [Newline::CrLf, Newline::Lf, Newline::Cr].into_iter().find(|end| row.ends_with(end.ascii()))
}

pub(super) fn ends_in_quotes(text: &[u8], dialect: &Dialect) -> bool {
    let mut cells = Cells::new(dialect);
    for &byte in text {
        cells.step(byte);
    }
    cells.in_quotes()
}
