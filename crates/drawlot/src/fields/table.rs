//! One cell of a row.

use std::io::BufRead;

use super::{Bytes, Text};
use crate::Result;
use crate::records::{Cells, Dialect, Step};

/// Puts the value of cell `index` in `text`. False if the row has no such cell.
pub(super) fn cell(
    dialect: &Dialect,
    row: impl BufRead,
    mut index: usize,
    text: &mut Text,
) -> Result<bool> {
    let (mut bytes, mut cells) = (Bytes(row), Cells::new(dialect));
    while let Some(byte) = bytes.next()? {
        match cells.step(byte) {
            Step::Text | Step::Odd if index == 0 => text.push(&[byte]),
            Step::CellEnd if index > 0 => index -= 1,
            Step::CellEnd | Step::RowEnd => break,
            _ => {}
        }
    }
    Ok(index == 0)
}

/// As [`cell`], but leaps from one delimiter or quote to the next.
#[inline]
pub(super) fn cell_of_slice(
    dialect: &Dialect,
    mut row: &[u8],
    index: usize,
    text: &mut Text,
) -> Result<bool> {
    if dialect.escape.is_some() {
        return cell(dialect, row, index, text);
    }
    let opening = |row: &[u8]| dialect.quote.filter(|quote| row.first() == Some(quote));
    for _ in 0..index {
        // A doubled quote reads as one quoted stretch straight after another.
        while let Some(quote) = opening(row) {
            let Some(len) = find(quote, &row[1..]) else { return Ok(false) };
            row = &row[len + 2..];
        }
        let Some(len) = find(dialect.delimiter, row) else { return Ok(false) };
        row = &row[len + 1..];
    }
    if opening(row).is_some() {
        return cell(dialect, row, 0, text);
    }
    text.push(match find(dialect.delimiter, row) {
        Some(len) => &row[..len],
        None => {
            &row[..row.len()
                - row.iter().rev().take_while(|byte| matches!(byte, b'\r' | b'\n')).count()]
        }
    });
    Ok(true)
}

/// Most cells are short, and end before `memchr` has got going.
#[inline]
fn find(byte: u8, bytes: &[u8]) -> Option<usize> {
    const ONES: u128 = u128::MAX / 255;
    let Some((front, rest)) = bytes.split_first_chunk::<16>() else {
        return bytes.iter().position(|&other| other == byte);
    };
    let differences = u128::from_le_bytes(*front) ^ (ONES * u128::from(byte));
    match differences.wrapping_sub(ONES) & !differences & ONES << 7 {
        0 => memchr::memchr(byte, rest).map(|at| at + 16),
        zeros => Some(zeros.trailing_zeros() as usize / 8),
    }
}

#[cfg(test)]
mod tests {
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::Format;

    #[test]
    fn both_readers_find_the_cells_that_csv_core_finds() {
        let (mut rng, dialect) = (ChaCha8Rng::seed_from_u64(1), Dialect::plain(Format::Csv));
        for round in 0..20_000 {
            let letters: &[u8] =
                if round % 2 == 0 { b"ab,,\"\"\n" } else { b"aaaaaaaaaaaaaaab,\"" };
            let mut row: Vec<u8> =
                (0..60).map(|_| letters[rng.random_range(0..letters.len())]).collect();
            row[0] = b'"';
            row.extend(b"\"\n\"\n");
            let (mut out, mut ends) = ([0; 70], [0; 70]);
            let (_, read, _, cells) =
                csv_core::Reader::new().read_record(&row, &mut out, &mut ends);
            for index in 0..=cells {
                let (mut slow, mut quick) = (Text::default(), Text::default());
                assert_eq!(cell(&dialect, &row[..read], index, &mut slow).unwrap(), index < cells);
                assert_eq!(
                    cell_of_slice(&dialect, &row[..read], index, &mut quick).unwrap(),
                    index < cells
                );
                if index < cells {
                    let value = &out[if index == 0 { 0 } else { ends[index - 1] }..ends[index]];
                    let expected = xxhash_rust::xxh3::xxh3_128(value);
                    assert_eq!(
                        [slow.digest(), quick.digest()],
                        [expected; 2],
                        "{}",
                        row.escape_ascii()
                    );
                }
            }
        }
    }
}
