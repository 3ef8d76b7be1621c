//! The weight, the group and the key of a row. They go by a value's text, so that a seed draws the
//! same rows from a table whether it is stored as Parquet, CSV or JSON.

use byteorder::{ByteOrder, LE};
use xxhash_rust::xxh3::xxh3_128;

use super::scalar::text;
use crate::container::{Column, Columns, Notation, Values};
use crate::containers::parquet::table::{Cell, Leaf, Meaning};
use crate::{Error, Result};

pub(crate) struct ValueReader<'a> {
    columns: &'a Columns,
    leaves: &'a [Leaf],
    scratch: Vec<u8>,
}

impl<'a> ValueReader<'a> {
    pub(crate) fn new(columns: &'a Columns, leaves: &'a [Leaf]) -> Self {
        Self { columns, leaves, scratch: Vec::new() }
    }

    /// The leaves of the cells that [`read`](Self::read) takes.
    pub(crate) fn wanted(&self) -> Vec<usize> {
        let Columns { weight, label, .. } = self.columns;
        [weight, label].into_iter().filter_map(|column| column.as_ref()?.index).collect()
    }

    pub(crate) fn read(&mut self, cells: &[u8]) -> Result<Values> {
        let mut cells = cells;
        let (mut values, leaves) = (Values::default(), self.leaves);
        let mut next = |column: &Column| {
            let leaf: &Leaf = &leaves[column.index.unwrap_or_default()];
            let mut cell = Cell::new(leaf, cells);
            let value = cell.next().and_then(|entry| entry.value);
            cells = cell.after();
            (leaf, value)
        };
        if let Some(column) = &self.columns.weight {
            match self.weight(column, next(column))? {
                Some(weight) => values.weight = weight,
                None => values.notation = Notation::Missing,
            }
        }
        if let Some(column) = &self.columns.label {
            values.set_label(xxh3_128(match next(column) {
                (Leaf { meaning: Meaning::Text, .. }, Some(value)) => value,
                (leaf, Some(value)) => text(leaf, value, &mut self.scratch)?.bytes(),
                (_, None) => b"null",
            }));
        }
        Ok(values)
    }

    /// `None` if it is missing, and may be.
    fn weight(
        &mut self,
        column: &Column,
        (leaf, value): (&Leaf, Option<&[u8]>),
    ) -> Result<Option<f64>> {
        let number = match (leaf.meaning, value) {
            (_, None) => Some(f64::NAN),
            (Meaning::Float, Some(value)) if value.len() == 8 => Some(LE::read_f64(value)),
            (Meaning::Integer { is_signed: true, .. }, Some(value)) if value.len() == 8 => {
                Some(LE::read_i64(value) as f64)
            }
            (_, Some(value)) => {
                let text = str::from_utf8(text(leaf, value, &mut self.scratch)?.bytes());
                text.ok().and_then(|text| text.trim().parse().ok())
            }
        };
        let is_missing = number.is_some_and(f64::is_nan);
        if number.is_some_and(|number| number.is_finite() && number >= 0.0) {
            return Ok(number);
        } else if is_missing && self.columns.skips_missing {
            return Ok(None);
        }
        let found = value.map(|value| text(leaf, value, &mut self.scratch)).transpose()?;
        let found = found.map_or("null".into(), |found| String::from_utf8_lossy(found.bytes()));
        let way_out = if is_missing { "; --skip-missing passes over such records" } else { "" };
        Err(Error::data(format!(
            "the weight in {column} must be a number, 0 or more, not {:?}{way_out}",
            format!("{found:.60}")
        )))
    }
}
