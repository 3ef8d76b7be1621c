//! One cell of a row.

use std::io::BufRead;
use std::ops::Range;

use drawlot_core::Result;
use drawlot_core::value::{TextBuilder, Value};

use super::bytes::Bytes;
use crate::records::{Cells, Dialect, Step};

/// The value of cell `index`, unless the row has no such cell. `text` is scratch.
pub(super) fn cell(
    dialect: &Dialect,
    row: impl BufRead,
    mut index: usize,
    text: &mut TextBuilder,
) -> Result<Option<Value<'static>>> {
    text.clear();
    let (mut bytes, mut cells, mut has_escaped_n) = (Bytes(row), Cells::new(dialect), false);
    while let Some(byte) = bytes.next()? {
        if index == 0 && cells.opens_with(byte) {
            text.clear();
        }
        has_escaped_n |= index == 0 && cells.is_escaping() && byte == b'N';
        match cells.step(byte) {
            Step::Text | Step::Odd if index == 0 => text.push(&[byte]),
            Step::CellEnd if index > 0 => index -= 1,
            Step::CellEnd | Step::RowEnd => break,
            _ => {}
        }
    }
    Ok((index == 0).then(|| match (text.finish(), dialect.escape) {
        // `\N` is how databases write a null, which must not be taken for the letter.
        (Value::Text(own), Some(escape)) if has_escaped_n && *own == *b"N" => {
            Value::Text(vec![escape, b'N'].into())
        }
        (value, _) => value,
    }))
}

/// As [`cell`], but faster: it searches for the next delimiter or quote instead of stepping through
/// every byte, and copies only a value that has to be unescaped.
#[inline]
pub(super) fn cell_of_slice<'a>(
    dialect: &Dialect,
    row: &'a [u8],
    index: usize,
    text: &mut TextBuilder,
) -> Result<Option<Value<'a>>> {
    if dialect.escape.is_some() || dialect.skips_spaces {
        return cell(dialect, row, index, text);
    }
    let Some(row) = skip_cells(dialect, row, index) else { return Ok(None) };
    let ends_cell = |byte: &u8| [dialect.delimiter, b'\r', b'\n'].contains(byte);
    let value = match dialect.quote.filter(|quote| row.first() == Some(quote)) {
        None => {
            find(dialect.delimiter, row).map_or_else(|| without_line_end(row), |len| &row[..len])
        }
        Some(quote) => match find(quote, &row[1..]) {
            Some(len) if row.get(len + 2).is_none_or(ends_cell) => &row[1..][..len],
            _ => return cell(dialect, row, 0, text),
        },
    };
    Ok(Some(Value::Text(value.into())))
}

#[inline]
pub(crate) fn without_line_end(cell: &[u8]) -> &[u8] {
    &cell[..cell.iter().rposition(|byte| !matches!(byte, b'\r' | b'\n')).map_or(0, |last| last + 1)]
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
                let (row, text) = (&row[..read], &mut TextBuilder::default());
                let (slow, quick) =
                    (cell(&dialect, row, index, text), cell_of_slice(&dialect, row, index, text));
                let hashes = [slow, quick]
                    .map(|value| value.unwrap().and_then(|value| value.hash(&mut Vec::new())));
                assert_eq!(hashes.map(|hash| hash.is_some()), [index < cells; 2]);
                if index < cells {
                    let value = &out[if index == 0 { 0 } else { ends[index - 1] }..ends[index]];
                    let expected = xxhash_rust::xxh3::xxh3_128(value);
                    assert_eq!(hashes, [Some(expected); 2], "{}", row.escape_ascii());
                }
            }
        }
    }
}
