//! One cell of a row.

use std::io::BufRead;
use std::ops::Range;

use drawlot_core::Result;

use super::bytes::Bytes;
use super::value::FieldValue;
use crate::records::{Cells, Dialect, Step};

/// Puts the value of cell `index` in `text`. False if the row has no such cell.
pub(super) fn cell(
    dialect: &Dialect,
    row: impl BufRead,
    mut index: usize,
    text: &mut FieldValue,
) -> Result<bool> {
    let (mut bytes, mut cells) = (Bytes(row), Cells::new(dialect));
    while let Some(byte) = bytes.next()? {
        if index == 0 && cells.opens_with(byte) {
            text.clear();
        }
        match cells.step(byte) {
            Step::Text | Step::Odd if index == 0 => text.push(&[byte]),
            Step::CellEnd if index > 0 => index -= 1,
            Step::CellEnd | Step::RowEnd => break,
            _ => {}
        }
    }
    Ok(index == 0)
}

/// As [`cell`], but faster: it searches for the next delimiter or quote instead of stepping through
/// every byte.
#[inline]
pub(super) fn cell_of_slice(
    dialect: &Dialect,
    row: &[u8],
    index: usize,
    text: &mut FieldValue,
) -> Result<bool> {
    if dialect.escape.is_some() || dialect.skips_spaces {
        return cell(dialect, row, index, text);
    }
    let Some(row) = skip_cells(dialect, row, index) else { return Ok(false) };
    if dialect.quote.is_some() && row.first().copied() == dialect.quote {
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

/// Where cell `index` lies in a row that has no escapes, with the delimiter or terminator after it.
#[inline]
pub(super) fn cell_range(dialect: &Dialect, row: &[u8], index: usize) -> Option<Range<usize>> {
    let from_cell = skip_cells(dialect, row, index)?;
    let after_cell = skip_cells(dialect, from_cell, 1).unwrap_or_default();
    Some(row.len() - from_cell.len()..row.len() - after_cell.len())
}

/// What follows the first `count` cells of a row that has no escapes, if a further cell does.
#[inline]
fn skip_cells<'a>(dialect: &Dialect, mut row: &'a [u8], count: usize) -> Option<&'a [u8]> {
    for _ in 0..count {
        if dialect.skips_spaces {
            row = &row[row.iter().take_while(|&&byte| byte == b' ').count()..];
        }
        // A doubled quote needs no special case: it looks like one quoted string straight after
        // another.
        while let Some(quote) = dialect.quote.filter(|quote| row.first() == Some(quote)) {
            row = &row[find(quote, &row[1..])? + 2..];
        }
        row = &row[find(dialect.delimiter, row)? + 1..];
    }
    Some(row)
}

/// Finds a byte as `memchr` does. Most cells are too short to repay the cost of calling it, so the
/// first 16 bytes are compared inline.
#[inline]
fn find(byte: u8, bytes: &[u8]) -> Option<usize> {
    const ONES: u128 = u128::MAX / 255;
    let Some((front, rest)) = bytes.split_first_chunk::<16>() else {
        return bytes.iter().position(|&other| other == byte);
    };
    // A matching byte becomes zero. Subtracting 1 from every byte then turns on the top bit of each
    // zero byte. A borrow can flag later bytes wrongly, but never one before the first match.
    let differences = u128::from_le_bytes(*front) ^ (ONES * u128::from(byte));
    match differences.wrapping_sub(ONES) & !differences & ONES << 7 {
        0 => memchr::memchr(byte, rest).map(|at| at + 16),
        zeros => Some(zeros.trailing_zeros() as usize / 8),
    }
}

#[cfg(test)]
mod tests {
    use drawlot_core::Format;
    use rand::rngs::ChaCha8Rng;
    use rand::{RngExt, SeedableRng};

    use super::*;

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
                let (mut slow, mut quick) = (FieldValue::default(), FieldValue::default());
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
