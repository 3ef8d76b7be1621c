//! Chooses a table's delimiter.

use std::cmp::Reverse;

use drawlot_core::settings::{Header, Hints};

use super::advice::Advice;
use super::quoting;
use super::rows::{Excerpt, Reading, have_same_rows};
use super::titles::Top;
use crate::records::Dialect;

const CANDIDATES: [u8; 4] = *b",\t;|";

/// The delimiter that a first line such as `sep=;` declares.
pub(super) fn declared(text: &[u8]) -> Option<u8> {
    let line = text.split(|byte| b"\r\n".contains(byte)).next()?;
    let line = line.strip_prefix(b"\"").and_then(|line| line.strip_suffix(b"\"")).unwrap_or(line);
    let (key, value) = line.split_at_checked(4)?;
    let delimiter =
        *value.first().filter(|byte| byte.is_ascii() && !byte.is_ascii_alphanumeric())?;
    (key.eq_ignore_ascii_case(b"sep=") && value.iter().all(|&byte| byte == delimiter))
        .then_some(delimiter)
}

/// How much a delimiter makes a table of the text. The fields count in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Merit {
    /// The thousandths of the rows that have the usual width.
    share: usize,
    oddities: Reverse<usize>,
    width: usize,
    is_usual: bool,
    delimiter: u8,
}

/// Whether [`choose`] is sure to give the `usual` delimiter and no advice. The `reading` is under that,
/// and its quoting had no rivals.
pub(super) fn is_unrivalled(
    body: Excerpt<'_>,
    reading: &Reading<'_>,
    usual: Dialect,
    after_comments: bool,
) -> bool {
    let mut others = CANDIDATES.into_iter().filter(|&byte| byte != usual.delimiter);
    let [first, second, third] = [(); 3].map(|()| others.next().unwrap_or(0));
    let top = Top::new(reading);
    let names = reading.rows.get(top.names_row(after_comments));
    top.width > 1
        && names.is_some_and(|names| names.fields > 1)
        && CANDIDATES.contains(&usual.delimiter)
        && memchr::memchr3(first, second, third, body.text).is_none()
}

/// The delimiter that makes the first rows of `body` most regular.
pub(super) fn choose(
    body: Excerpt<'_>,
    usual: Dialect,
    hints: &Hints,
    after_comments: bool,
) -> (u8, Option<Advice>) {
    let has_header = matches!(hints.header, Header::Usual | Header::Present);
    let lines = memchr::memchr2_iter(b'\n', b'\r', body.text).nth(400);
    let front = body.front(lines.unwrap_or(usize::MAX).min(64 << 10));
    let read = |delimiter: u8| {
        Reading::new(body, quoting::settle(front, Dialect { delimiter, ..usual }, hints).dialect)
    };
    // One search shows that most tables hold none of the rarer delimiters.
    let [_, tab, semicolon, pipe] = CANDIDATES;
    let first_rare = memchr::memchr3(tab, semicolon, pipe, body.text).unwrap_or(body.text.len());
    let trial = |delimiter: u8| {
        memchr::memchr(delimiter, &body.text[if delimiter == b',' { 0 } else { first_rare }..])?;
        let reading = read(delimiter);
        let (top, is_usual) = (Top::new(&reading), delimiter == usual.delimiter);
        let names = reading.rows.get(top.names_row(after_comments))?;
        let (width, share) = (top.width, reading.share(top.width));
        let merit =
            Merit { share, oddities: Reverse(reading.oddities()), width, is_usual, delimiter };
        let is_plausible = width > 1 && (names.fields > 1 || !has_header && share > 500);
        is_plausible.then_some((merit, reading.dialect))
    };
    let candidates = || {
        CANDIDATES.into_iter().filter(|&byte| ![usual.quote, usual.escape].contains(&Some(byte)))
    };
    let mut trials: Vec<_> = candidates().filter_map(trial).collect();
    trials.sort_by_key(|&(merit, _)| merit);

    if let Some((best, dialect)) = trials.pop() {
        let is_rival = |&(merit, other): &(Merit, Dialect)| {
            (merit.share, merit.oddities) == (best.share, best.oddities)
                && !have_same_rows(front, dialect, other)
        };
        return (best.delimiter, trials.iter().any(is_rival).then_some(Advice::TwoDelimiters));
    }
    // A table of one column shows nothing of its delimiter, except that its text does not hold it.
    let leaves_one_column = |&delimiter: &u8| read(delimiter).usual_width() == 1;
    let is_text = has_header && is_one_column_of_text(&read(usual.delimiter));
    let unused = is_text.then(|| candidates().find(leaves_one_column)).flatten();
    (unused.unwrap_or(usual.delimiter), None)
}

/// Whether the delimiters under a header of one field are only the punctuation of prose or code.
fn is_one_column_of_text(reading: &Reading<'_>) -> bool {
    let width = reading.usual_width();
    let is_text = |row: usize| {
        let line = reading.line(row);
        reading.rows[row].fields == 1
            || line.iter().any(|byte| b"{}[]()=\\".contains(byte))
            || line.windows(2).any(|pair| pair == [reading.dialect.delimiter, b' '])
    };
    width > 1 && !reading.is_regular(width) && (0..reading.rows.len()).all(is_text)
}
