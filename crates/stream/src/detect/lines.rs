//! The lines of a file's first bytes.

use drawlot_core::Format;

use super::advice::Advice;
use crate::records::{Dialect, Encoding, Marks, Scanner, Word, words_for};

/// Where each line of `text` after the first starts, as the dialect's scanner sees it.
pub(super) fn line_starts(text: &[u8], dialect: &Dialect) -> impl Iterator<Item = usize> {
    let format = if dialect.format.is_table() { dialect.format } else { Format::Lines };
    let mut scanner = Scanner::new(&Dialect { format, encoding: Encoding::Bytes, ..*dialect });
    let cuts = text.chunks(4096).enumerate().flat_map(move |(index, piece)| {
        let mut words = vec![Word::default(); words_for(piece.len())];
        scanner.mark(piece, &mut words);
        let next = |from| Marks(&words).next_cut(from);
        let cuts = std::iter::successors(next(0), |cut| next(cut + 1));
        cuts.map(|cut| index * 4096 + cut).collect::<Vec<_>>()
    });
    cuts.skip(1)
}

/// A doubt about the separator, if a line of `records` differs from it only in trailing spaces.
pub(super) fn advice(records: &[u8], dialect: &Dialect) -> Option<Advice> {
    let separator = dialect.separator.as_bytes();
    // The last line may be cut off, so only lines with a terminator count.
    let is_padded = |line: &[u8]| {
        let text = crate::fields::without_line_end(line);
        text.len() < line.len() && text != separator && text.trim_ascii_end() == separator
    };
    let mut lines = records.split_inclusive(|&byte| byte == dialect.newline.last());
    (dialect.format == Format::Paragraphs && dialect.record_start.is_none() && lines.any(is_padded))
        .then_some(Advice::PaddedSeparator)
}
