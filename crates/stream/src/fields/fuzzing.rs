//! The field readers, for the fuzz targets. A value is given as its XXH3-128 hash.

use std::io::BufReader;

use drawlot_core::Result;
use drawlot_core::value::{DecimalStyle, TextBuilder, Value};

use super::cell_finder::find_cells;
use super::{json, table};
use crate::records::{Dialect, Simd};

fn hash(value: Value<'_>) -> Option<u128> {
    value.hash(&mut Vec::new())
}

/// A JSON field, from a reader that shows `piece` bytes at a time. The reader of slices must agree.
pub fn json_field(line: &[u8], path: &str, piece: usize) -> Result<Option<u128>> {
    let (text, name) = (&mut TextBuilder::default(), &mut Vec::new());
    let found = json::field(BufReader::with_capacity(piece, line), path, text, name).map(hash);
    assert_eq!(
        found.as_ref().ok(),
        json::field_of_slice(line, path, text, name).map(hash).as_ref().ok()
    );
    found
}

/// A cell, as the plain reader finds it and as the quick ones do.
pub(crate) fn cell(dialect: &Dialect, row: &[u8], index: usize) -> Result<[Option<u128>; 2]> {
    let text = &mut TextBuilder::default();
    let plain = table::cell(dialect, row, index, text)?;
    let mut quick = table::cell_of_slice(dialect, row, index, text)?;
    let padded = [row, &[0; 64]].concat();
    if dialect.escape.is_none() {
        let whole = 0..row.len();
        let rows = (&padded[..], std::slice::from_ref(&whole));
        quick = find_cells(Simd::best(), dialect, rows, index, |_| {
            quick.take().unwrap_or(Value::Absent)
        })
        .pop()
        .filter(|value| !matches!(value, Value::Absent));
    }
    Ok([plain, quick].map(|value| value.and_then(hash)))
}

/// The number that `text` stands for.
pub fn number(text: &[u8]) -> Option<f64> {
    Value::Text(text.into()).number(DecimalStyle::Point).map(|(number, _)| number)
}
