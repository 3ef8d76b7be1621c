//! Measures a row of a table 64 bytes at a time, if there is nothing odd about it. Detection and the
//! checks look at many rows of every file, and leave only the others to [`Cells`](super::Cells).

use super::Dialect;
use super::simd::{Kernel, Lanes, Simd, last};

/// A row of one line that has no escape, and whose quotes all stand where RFC 4180 puts them.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct PlainRow {
    /// Its bytes, without the terminator.
    pub(crate) len: usize,
    pub(crate) fields: usize,
}

impl PlainRow {
    /// The first row of `text`, if it is plain.
    pub(crate) fn first_of(text: &[u8], dialect: &Dialect) -> Option<Self> {
        Simd::best().run(Measuring { text, dialect })
    }
}

struct Measuring<'a> {
    text: &'a [u8],
    dialect: &'a Dialect,
}

impl Kernel for Measuring<'_> {
    type Output = Option<PlainRow>;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Option<PlainRow> {
        let Dialect { delimiter, quote, escape, .. } = *self.dialect;
        let (whole, rest) = self.text.as_chunks::<64>();
        let (mut row, mut padded) = (PlainRow { len: 0, fields: 1 }, [b'\n'; 64]);
        // These are 0 or 1, and describe the last byte of the word before.
        let (mut was_inside, mut was_delimiter, mut was_closing) = (0u64, 1, 0);
        loop {
            let lanes = L::load(whole.get(row.len / 64).unwrap_or_else(|| {
                padded[..rest.len()].copy_from_slice(rest);
                &padded
            }));
            let ends = lanes.eq(b'\n') | lanes.eq(b'\r');
            // The bytes up to and including the first line end, or all if there is none.
            let own = ends ^ ends.wrapping_sub(1);
            let quotes = if let Some(quote) = quote { lanes.eq(quote) & own } else { 0 };
            let escapes = if let Some(escape) = escape { lanes.eq(escape) } else { 0 };
            let inside = L::prefix_xor(quotes) ^ was_inside.wrapping_neg();
            let (delimiters, closing) =
                (lanes.eq(delimiter) & own & !inside & !quotes, quotes & !inside);
            let (field_starts, after_closing) =
                (delimiters << 1 | was_delimiter, closing << 1 | was_closing);
            let stray_quotes = quotes & inside & !(field_starts | after_closing);
            let text_after_quotes = after_closing & !(delimiters | quotes | ends);
            if (escapes | stray_quotes | text_after_quotes | ends & inside) & own != 0 {
                return None;
            }
            row.len += ends.trailing_zeros() as usize;
            row.fields += delimiters.count_ones() as usize;
            if ends != 0 {
                return Some(row);
            }
            [was_inside, was_delimiter, was_closing] =
                [inside, delimiters, closing].map(|bits| last(bits, 64));
        }
    }
}

#[cfg(test)]
mod tests {
    use drawlot_core::Format;
    use rand::rngs::ChaCha8Rng;
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::records::{Cells, Step};

    /// The same, a byte at a time.
    fn by_cells(text: &[u8], dialect: &Dialect) -> Option<PlainRow> {
        let (mut cells, mut fields) = (Cells::new(dialect), 1);
        for (len, &byte) in text.iter().enumerate() {
            let step = cells.step(byte);
            let is_stray = step == Step::Text && Some(byte) == dialect.quote && !cells.in_quotes();
            match step {
                Step::RowEnd => return Some(PlainRow { len, fields }),
                Step::CellEnd => fields += 1,
                Step::Odd => return None,
                _ if is_stray || cells.is_escaping() || b"\r\n".contains(&byte) => return None,
                _ => {}
            }
        }
        (!cells.in_quotes()).then_some(PlainRow { len: text.len(), fields })
    }

    #[test]
    fn every_instruction_set_measures_a_row_as_its_cells_do() {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let usual = ["a", "text ", ",", ",\"b\",", ",\"c,\"\"d\",", ",\"\","];
        let odd = ["\"", "\\", "\n", "\r"];
        let mut long_plain_rows = 0;
        for round in 0..20_000 {
            let dialect = &Dialect {
                quote: (round % 7 > 0).then_some(b'"'),
                escape: (round % 3 == 0).then_some(b'\\'),
                ..Dialect::plain(Format::Csv)
            };
            let mut piece = |_| {
                let choices = if random.random_range(0..30) == 0 { &odd[..] } else { &usual };
                *choices.choose(&mut random).unwrap()
            };
            let text: String = (0..round % 60).map(&mut piece).collect();
            let expected = by_cells(text.as_bytes(), dialect);
            for simd in Simd::available() {
                assert_eq!(
                    simd.run(Measuring { text: text.as_bytes(), dialect }),
                    expected,
                    "{text:?}"
                );
            }
            long_plain_rows += usize::from(expected.is_some_and(|row| row.len > 128));
        }
        assert!(long_plain_rows > 1000, "{long_plain_rows}");
    }
}
