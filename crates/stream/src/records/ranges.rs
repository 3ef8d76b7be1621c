//! The records in bytes that are all in memory.

use std::ops::Range;

use super::{Dialect, Marks, Scanner, Word, unmark_blank_rows, words_for};

/// Where each record lies in `bytes`, which start where a record may. The last may be incomplete.
pub(crate) fn record_ranges(
    bytes: &[u8],
    dialect: &Dialect,
) -> impl Iterator<Item = Range<usize>> + use<> {
    let mut words = vec![Word::default(); words_for(bytes.len())];
    Scanner::new(dialect).mark(bytes, &mut words);
    if dialect.skips_empty_rows {
        unmark_blank_rows(bytes, &mut words, dialect);
    }
    let (mut from, len) = (0, bytes.len());
    std::iter::from_fn(move || {
        let start = Marks(&words).next_start(from)?;
        from = Marks(&words).next_cut(start + 1).unwrap_or(len);
        Some(start..from)
    })
}
