//! Finds one cell in each row of a batch, from the same bitmaps of 64 bytes that the scanner uses.

use std::ops::Range;

use drawlot_core::value::Value;

use super::table::without_line_end;
use crate::records::{Dialect, Kernel, Lanes, Simd, valid};

/// The value of cell `index` in each of the `rows`, which are ranges of `bytes`. The dialect must have
/// no escapes and no padding. `general` gives the value in a row that is not plain up to that cell.
pub(super) fn find_cells<'a>(
    simd: Simd,
    dialect: &Dialect,
    (bytes, rows): (&'a [u8], &[Range<usize>]),
    index: usize,
    general: impl FnMut(&'a [u8]) -> Value<'a>,
) -> Vec<Value<'a>> {
    // A byte that is the delimiter too is not taken for a quote.
    let (delimiter, quote) = (dialect.delimiter, dialect.quote.unwrap_or(dialect.delimiter));
    simd.run(CellFinder { delimiter, quote, bytes, rows, index, general })
}

struct CellFinder<'a, 'r, F> {
    delimiter: u8,
    quote: u8,
    bytes: &'a [u8],
    rows: &'r [Range<usize>],
    index: usize,
    general: F,
}

impl<'a, F: FnMut(&'a [u8]) -> Value<'a>> Kernel for CellFinder<'a, '_, F> {
    type Output = Vec<Value<'a>>;

    #[inline(always)]
    fn run<L: Lanes>(mut self) -> Self::Output {
        let mut values = Vec::with_capacity(self.rows.len());
        for row in self.rows {
            // This shows the compiler that `push` never grows the list, so it writes each value in place.
            assert!(values.len() < values.capacity());
            if let Some(cell) = self.early_cell::<L>(row) {
                values.push(Value::Text(cell.into()));
                continue;
            }
            match self.plain_cell::<L>(row) {
                Some(cell) => values.push(Value::Text(cell.into())),
                None => values.push((self.general)(&self.bytes[row.clone()])),
            }
        }
        values
    }
}

impl<'a, F> CellFinder<'a, '_, F> {
    /// The usual case: a delimiter ends the cell within the row's first 64 bytes, before any quote.
    #[inline(always)]
    fn early_cell<L: Lanes>(&self, row: &Range<usize>) -> Option<&'a [u8]> {
        let front: &[u8; 64] = self.bytes.get(row.start..)?.first_chunk()?;
        let lanes = L::load(front);
        let delimiters = lanes.eq(self.delimiter);
        if delimiters.count_ones() as usize <= self.index {
            return None;
        }
        // `x & (x - 1)` clears the lowest set bit of x.
        let (mut later, mut start) = (delimiters, 0);
        for _ in 0..self.index {
            (start, later) = (later.trailing_zeros() as usize + 1, later & later.wrapping_sub(1));
        }
        let end = later.trailing_zeros() as usize;
        let first_quote = (lanes.eq(self.quote) & !delimiters).trailing_zeros() as usize;
        front.get(start..end).filter(|_| end < first_quote.min(row.end - row.start))
    }

    /// `None` if a quote comes before the cell's end, the row has too few cells, or it lies so near
    /// the end of the bytes that 64 of them cannot be loaded.
    #[inline(always)]
    fn plain_cell<L: Lanes>(&self, row: &Range<usize>) -> Option<&'a [u8]> {
        let (mut at, mut start, mut before) = (row.start, row.start, self.index);
        while at < row.end {
            let lanes = L::load(self.bytes[at..].first_chunk()?);
            let in_row = valid((row.end - at).min(64) as u32);
            let mut delimiters = lanes.eq(self.delimiter) & in_row;
            let quotes = lanes.eq(self.quote) & in_row & !delimiters;
            while before > 0 && delimiters != 0 {
                start = at + delimiters.trailing_zeros() as usize + 1;
                (delimiters, before) = (delimiters & (delimiters - 1), before - 1);
            }
            // `x ^ (x - 1)` is the bits up to the lowest set one, or all of them if there is none.
            if quotes & (delimiters ^ delimiters.wrapping_sub(1)) != 0 {
                return None;
            } else if delimiters != 0 {
                return Some(&self.bytes[start..at + delimiters.trailing_zeros() as usize]);
            }
            at += 64;
        }
        (before == 0).then(|| without_line_end(&self.bytes[start..row.end]))
    }
}

#[cfg(test)]
mod tests {
    use drawlot_core::Format;
    use drawlot_core::value::TextBuilder;
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::fields::table::cell;

    #[test]
    fn every_instruction_set_finds_the_cells_that_the_plain_reader_does() {
        let (mut random, dialect) = (ChaCha8Rng::seed_from_u64(1), Dialect::plain(Format::Csv));
        let (mut bytes, mut rows) = (Vec::new(), Vec::new());
        for number in 0..3000 {
            let start = bytes.len();
            for _ in 0..random.random_range(1..9) {
                let text = "x".repeat(random.random_range(0..[4, 70][number % 2]));
                let cell = [format!("\"{text},\"\"\n\""), format!("a\"{text}"), text];
                bytes.extend(cell[random.random_range(0..20).min(2)].bytes().chain([b',']));
            }
            bytes.pop();
            bytes.extend(["\n", "\r\n"][number % 3 / 2].bytes());
            rows.push(start..bytes.len());
        }
        let text = |value: &Value<'_>| value.text(&mut Vec::new()).map(<[u8]>::to_vec);
        for (simd, index) in Simd::available().flat_map(|simd| (0..9).map(move |at| (simd, at))) {
            let plain = |row: &[u8]| {
                cell(&dialect, row, index, &mut TextBuilder::default())
                    .unwrap()
                    .unwrap_or(Value::Absent)
            };
            let mut left_over = 0;
            let found = find_cells(simd, &dialect, (&bytes, &rows), index, |row| {
                left_over += 1;
                plain(row)
            });
            let expected = rows.iter().map(|row| text(&plain(&bytes[row.clone()])));
            assert!(found.iter().map(text).eq(expected), "{simd:?}, cell {index}");
            assert!(index > 1 || left_over < rows.len() / 2, "few rows took the quick way");
        }
    }
}
