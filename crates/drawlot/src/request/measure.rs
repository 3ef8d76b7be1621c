//! What `--total` adds up.

use std::convert::Infallible;
use std::fmt;
use std::str::FromStr;

/// What a record counts for in a [total](crate::Request::total).
///
/// It parses from `bytes`, `bases` or a column's name. `column:bytes` is the column called `bytes`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Measure {
    /// Its length, terminator included. A row of Parquet counts as its line of JSON.
    Bytes,
    /// The length of its sequence, in FASTQ, FASTA, SAM or BAM. Secondary and supplementary alignments
    /// count for nothing. In a table, it is the column of that name.
    Bases,
    /// The number in this column, which must be 0 or more.
    Column(String),
}

impl FromStr for Measure {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        Ok(match text {
            "bytes" => Self::Bytes,
            "bases" => Self::Bases,
            name => Self::Column(name.strip_prefix("column:").unwrap_or(name).to_owned()),
        })
    }
}

impl fmt::Display for Measure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Bytes => "bytes",
            Self::Bases => "bases",
            Self::Column(name) => name,
        })
    }
}
