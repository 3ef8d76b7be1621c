//! The columns that `--weight`, `--by` and `--key` read, and their values in one record.

use std::fmt;

/// A column that the [schema](super::Schema::column) has found.
#[derive(Clone)]
pub(crate) struct Column {
    /// What the user called it.
    pub(crate) name: String,
    /// Its place among the stored columns, from 0. `None` for a field that each record finds by its name.
    pub(crate) index: Option<usize>,
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {:?}", if self.index.is_some() { "column" } else { "field" }, self.name)
    }
}

/// The names of a file's columns, for an error.
pub(crate) fn list_names(names: impl Iterator<Item = String>) -> String {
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
pub(crate) struct Columns {
    pub(crate) weight: Option<Column>,
    /// A missing weight is 0, and not an error.
    pub(crate) skips_missing: bool,
    /// The column that names a record's group or key.
    pub(crate) label: Option<Column>,
    /// A key must hash alike in every dataset, so its text has to be in a known encoding.
    pub(crate) label_is_key: bool,
}

/// How a weight was written. A point or a comma has been read as the decimal mark, and only the
/// whole column can show whether that was right.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
// A full word leaves no padding in `Values`. Copying padding in odd pieces stalls the processor.
#[repr(u64)]
pub(crate) enum Notation {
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
    pub(crate) const COUNT: usize = Self::Missing as usize + 1;
}

/// What one record holds in the [`Columns`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Values {
    /// Finite, and not negative.
    pub(crate) weight: f64,
    pub(crate) notation: Notation,
    /// In halves, so that this does not take on the alignment of a `u128`.
    label: [u64; 2],
}

impl Values {
    /// The XXH3-128 hash of the group or key, as unquoted text.
    pub(crate) fn label(self) -> u128 {
        u128::from(self.label[1]) << 64 | u128::from(self.label[0])
    }

    pub(crate) fn set_label(&mut self, hash: u128) {
        self.label = [hash as u64, (hash >> 64) as u64];
    }
}
