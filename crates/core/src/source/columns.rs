//! The columns that `--weight`, `--measure`, `--by` and `--key` read, and their values in one record.

use std::fmt;

use xxhash_rust::xxh3::xxh3_128;

use crate::Result;
use crate::value::Amount;

/// A column that the [schema](super::Schema::column) has found.
#[derive(Clone)]
pub struct Column {
    /// What the user called it.
    pub name: String,
    /// Its place among the stored columns, from 0. `None` for a field that each record finds by its name.
    pub index: Option<usize>,
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:?}", if self.index.is_some() { "column" } else { "field" }, self.name)
    }
}

/// The names of a file's columns, for an error.
pub fn list_names(names: impl Iterator<Item = String>) -> String {
    const MOST_LISTED: usize = 100;
    let mut names = names.map(|name| format!("{:?}", format!("{name:.80}")));
    let mut listed: Vec<_> = names.by_ref().take(MOST_LISTED).collect();
    listed.extend(
        Some(names.count()).filter(|&more| more > 0).map(|more| format!("and {more} more")),
    );
    listed.join(", ")
}

/// The columns that a pass reads from each record.
#[derive(Clone)]
pub struct Columns {
    pub weight: Option<Column>,
    /// A missing weight is 0, and not an error.
    pub skips_missing: bool,
    pub measure: Option<Column>,
    /// The columns that together name a record's group, and its key. A key must hash alike in every
    /// dataset, so its text has to be in a known encoding.
    pub group: Vec<Column>,
    pub key: Vec<Column>,
    /// The record is wanted too, even where its columns are stored apart.
    pub needs_record: bool,
}

impl Columns {
    /// In the order in which they are read.
    pub fn all(&self) -> impl Iterator<Item = &Column> {
        self.weight.iter().chain(&self.measure).chain(&self.group).chain(&self.key)
    }
}

/// The label of a group or a key, given the XXH3-128 hash of each of its columns as unquoted text.
#[inline]
pub fn label_of(
    columns: &[Column],
    mut hash: impl FnMut(&Column) -> Result<u128>,
) -> Result<Label> {
    let Some((first, others)) = columns.split_first() else { return Ok(Label::default()) };
    let mut label = hash(first)?;
    for column in others {
        label = xxh3_128([label, hash(column)?].map(u128::to_le_bytes).as_flattened());
    }
    Ok(label.into())
}

/// How a weight was written. A point or a comma has been read as the decimal mark, and only the
/// whole column can show whether that was right.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
// Two of these leave no padding in `Values`. Copying padding in odd pieces stalls the processor.
#[repr(u32)]
pub enum Notation {
    /// It shows nothing, as 0 does, or a number that is not stored as text.
    #[default]
    Neutral,
    /// It has no mark, as `950`.
    Whole,
    /// Its point is surely a decimal one, as in `0.125`.
    Point,
    /// Its comma is surely a decimal one, as in `2,5`.
    Comma,
    /// As `12.000`.
    PointOrThousands,
    /// As `1,234`.
    CommaOrThousands,
    /// There is no weight, and the record is passed over.
    Missing,
}

impl Notation {
    pub const COUNT: usize = Self::Missing as usize + 1;
}

/// What one record holds in the [`Columns`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Values {
    /// Finite, and not negative.
    pub weight: f64,
    pub notation: Notation,
    pub measure_notation: Notation,
    pub measure: Amount,
    pub group: Label,
    pub key: Label,
}

/// What stands for a group or a key. It is in halves, so as not to take on the alignment of a `u128`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Label([u64; 2]);

impl From<u128> for Label {
    #[inline]
    fn from(hash: u128) -> Self {
        Self([hash as u64, (hash >> 64) as u64])
    }
}

impl From<Label> for u128 {
    #[inline]
    fn from(Label([low, high]): Label) -> Self {
        Self::from(high) << 64 | Self::from(low)
    }
}
