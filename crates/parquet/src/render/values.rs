//! The weight, the measure, the group and the key of a row. They go by a value's text, so that a seed draws the
//! same rows from a table whether it is stored as Parquet, CSV or JSON.

use byteorder::{ByteOrder, LE};
use drawlot_core::source::{Column, Columns, Notation, Values, label_of};
use drawlot_core::value::Amount;
use drawlot_core::{Error, Result};
use xxhash_rust::xxh3::xxh3_128;

use super::scalar::text;
use crate::table::{Cell, Leaf, LogicalType};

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
        self.columns.all().filter_map(|column| column.index).collect()
    }

    /// Also returns the cells that follow those.
    pub(crate) fn read<'c>(&mut self, row: &'c [u8]) -> Result<(Values, &'c [u8])> {
        let (mut values, mut cells, columns, leaves) =
            (Values::default(), row, self.columns, self.leaves);
        let mut next = |column: &Column| {
            let leaf: &Leaf = &leaves[column.index.unwrap_or_default()];
            let mut cell = Cell::new(leaf, cells);
            let value = cell.next().and_then(|entry| entry.value);
            cells = cell.after();
            (leaf, value)
        };
        if let Some(column) = &columns.weight {
            match self.number(("weight", column), Some(columns.skips_missing), next(column))? {
                Some(weight) => values.weight = weight,
                None => values.notation = Notation::Missing,
            }
        }
        if let Some(column) = &columns.measure {
            let number = self.number(("measure", column), None, next(column))?;
            values.measure = Amount::nearest(number.unwrap_or_default());
        }
        let mut hash = |column: &Column| {
            Ok(xxh3_128(match next(column) {
                (Leaf { logical_type: LogicalType::Text, .. }, Some(value)) => value,
                (leaf, Some(value)) => text(leaf, value, &mut self.scratch)?.bytes(),
                (_, None) => b"null",
            }))
        };
        values.group = label_of(&columns.group, &mut hash)?;
        values.key = label_of(&columns.key, &mut hash)?;
        Ok((values, &row[row.len() - cells.len()..]))
    }

    /// The `role` of a row, such as its weight. `None` if it is missing, and `skips_missing` allows that.
    fn number(
        &mut self,
        (role, column): (&str, &Column),
        skips_missing: Option<bool>,
        (leaf, value): (&Leaf, Option<&[u8]>),
    ) -> Result<Option<f64>> {
        let number = match (leaf.logical_type, value) {
            (_, None) => Some(f64::NAN),
            (LogicalType::Float, Some(value)) if value.len() == 8 => Some(LE::read_f64(value)),
            (LogicalType::Integer { is_signed: true, .. }, Some(value)) if value.len() == 8 => {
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
        } else if is_missing && skips_missing == Some(true) {
            return Ok(None);
        }
        let found = value.map(|value| text(leaf, value, &mut self.scratch)).transpose()?;
        let found = found.map_or("null".into(), |found| String::from_utf8_lossy(found.bytes()));
        let way_out = if is_missing && skips_missing.is_some() {
            "; --skip-missing passes over such records"
        } else {
            ""
        };
        Err(Error::data(format!(
            "the {role} in {column} must be a number, 0 or more, not {:?}{way_out}",
            format!("{found:.60}")
        )))
    }
}
