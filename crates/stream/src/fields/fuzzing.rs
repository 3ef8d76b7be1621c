//! The field readers, for the fuzz targets. A value is given as its XXH3-128 hash.

use std::io::BufReader;

use drawlot_core::Result;

use super::value::FieldValue;
use super::{json, table};
use crate::records::Dialect;

/// A JSON field, from a reader that shows `piece` bytes at a time.
pub fn json_field(line: &[u8], path: &str, piece: usize) -> Result<Option<u128>> {
    let mut text = FieldValue::default();
    let found =
        json::field(BufReader::with_capacity(piece, line), path, &mut text, &mut Vec::new())?;
    Ok(found.then(|| text.digest()))
}

/// A cell, as the plain reader finds it and as the quick one does.
pub(crate) fn cell(dialect: &Dialect, row: &[u8], index: usize) -> Result<[Option<u128>; 2]> {
    let (mut plain, mut quick) = (FieldValue::default(), FieldValue::default());
    Ok([
        table::cell(dialect, row, index, &mut plain)?.then(|| plain.digest()),
        table::cell_of_slice(dialect, row, index, &mut quick)?.then(|| quick.digest()),
    ])
}

/// The weight that `text` stands for.
pub fn weight(text: &[u8]) -> Option<f64> {
    let mut held = FieldValue::default();
    held.push(text);
    super::weight::parse(held.whole()?, super::weight::Custom::Point).map(|(number, _)| number)
}
