//! Tells the totals and summaries that reports end with from the rows above them.

use super::row::{CellKind, cell_kind};
use crate::records::{Cells, Dialect};

/// What a row of totals starts with, in the languages whose spelling of it is ASCII.
const TOTALS: [&str; 17] = [
    "total",
    "totals",
    "subtotal",
    "grand total",
    "sum",
    "average",
    "summe",
    "gesamt",
    "gesamtsumme",
    "gesamtergebnis",
    "insgesamt",
    "totaal",
    "totale",
    "totalt",
    "suma",
    "summa",
    "razem",
];

/// What a note under a table starts with.
const NOTES: [&str; 8] =
    ["source:", "sources:", "note:", "notes:", "quelle:", "copyright ", "\u{a9}", "* "];

/// A word in place of a number is telling only below this many numbers.
const NUMBERS_ABOVE: usize = 5;

/// No footer is longer, and a long row is not worth splitting.
const LONGEST: usize = 64 << 10;

/// Whether `row`, near the end of a table and below the rows `above`, sums them up.
pub(super) fn is_summary(row: &[u8], above: &[&[u8]], dialect: &Dialect) -> bool {
    if row.len() > LONGEST {
        return false;
    }
    let cells: Vec<_> = Cells::split(dialect, row).collect();
    let Some(label) = cells.iter().find(|cell| !cell.trim_ascii().is_empty()) else { return false };
    let label = String::from_utf8_lossy(label).to_lowercase();
    let label = label.trim().trim_end_matches([':', ' ']);
    if is_row_count(label) {
        return true;
    }
    let has_number = cells
        .iter()
        .any(|cell| cell_kind(cell.strip_prefix(b"$").unwrap_or(cell)) == CellKind::Number);
    let starts_with_number = |row: &&[u8]| {
        Cells::split(dialect, row).next().is_some_and(|cell| cell_kind(&cell) == CellKind::Number)
    };
    let is_word_below_numbers = above.len() >= NUMBERS_ABOVE
        && cell_kind(&cells[0]) == CellKind::Other
        && label.chars().all(|letter| letter.is_alphabetic() || " \u{fffd}".contains(letter))
        && !["na", "nan", "null", "none"].contains(&label)
        && above.iter().all(starts_with_number);
    let is_total = TOTALS.contains(&label) || label.starts_with("total ") || is_word_below_numbers;
    // Most rows can be told from a summary without a look at the rows above.
    let may_be_summary = has_number && is_total || is_alone(&cells) || !is_filled(&cells[0]);
    if !may_be_summary {
        return false;
    }
    let above = above.iter().filter(|row| row.len() <= LONGEST);
    let above: Vec<Vec<_>> = above.map(|row| Cells::split(dialect, row).collect()).collect();
    has_number && is_total && !is_category(&cells, &above)
        || is_padded_note(&cells, &above)
        || is_bare_total(&cells, &above)
}

type Row = Vec<Vec<u8>>;

fn is_filled(cell: &[u8]) -> bool {
    !cell.trim_ascii().is_empty()
}

/// Whether the row has nothing after its first cell, although it has more cells.
fn is_alone(row: &Row) -> bool {
    row.len() > 1 && !row[1..].iter().any(|cell| is_filled(cell))
}

/// A full row whose label recurs above it, as "Total" does beside "Male" and "Female".
fn is_category(cells: &Row, above: &[Row]) -> bool {
    cells.iter().all(|cell| is_filled(cell)) && above.iter().any(|row| row[0] == cells[0])
}

/// A note such as "Source: a survey", which a spreadsheet has padded to the table's width.
fn is_padded_note(cells: &Row, above: &[Row]) -> bool {
    let text = cells[0].trim_ascii().to_ascii_lowercase();
    let is_note = |text: &[u8]| NOTES.iter().any(|start| text.starts_with(start.as_bytes()));
    let is_sentence = text.split(|&byte| byte == b' ').count() > 3 && !text.contains(&b'\n');
    let are_all_full = above.len() >= NUMBERS_ABOVE && !above.iter().any(is_alone);
    is_alone(cells) && (is_note(&text) || is_sentence && are_all_full && cells.len() > 2)
}

/// A row with no label, each of whose numbers is at least the sum of the positive ones above it.
fn is_bare_total(cells: &Row, above: &[Row]) -> bool {
    let number = |cell: &[u8]| str::from_utf8(cell.trim_ascii()).ok()?.parse::<f64>().ok();
    let sums_up = |at: usize| {
        let positive = |row: &Row| number(row.get(at)?).filter(|&number| number > 0.0);
        let sum: Option<f64> = above.iter().map(positive).sum();
        // A sum of fractions may be rounded.
        sum.zip(number(&cells[at])).is_some_and(|(sum, total)| total >= sum * 0.999)
    };
    above.len() >= 2
        && above.iter().all(|row| is_filled(&row[0]))
        && !is_filled(&cells[0])
        && (1..cells.len()).filter(|&at| is_filled(&cells[at])).all(sums_up)
}

/// What database clients print below a result: `(2 rows)`, `2 rows affected`, `2 rows selected.`
fn is_row_count(text: &str) -> bool {
    let is_bracketed = text.starts_with('(');
    let mut words = text.trim_matches(['(', ')', '.']).split(' ');
    words.next().is_some_and(|count| count.parse::<u64>().is_ok())
        && words.next().is_some_and(|noun| ["row", "rows", "row(s)", "row(s"].contains(&noun))
        && words.next().map_or(is_bracketed, |verb| ["affected", "selected", "in"].contains(&verb))
}
