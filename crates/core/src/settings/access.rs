//! The access paths: the ways in which the chosen records can be reached.

use std::fmt;
use std::str::FromStr;

use super::choices::choose;
use crate::Error;

/// A way to reach the chosen records.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// The cheapest exact way. It probes only when the request has no seed.
    #[default]
    Auto,
    /// Compute where fixed-width records lie. Reported, never asked for.
    Arithmetic,
    /// Look records up in an index, and fail without a good one.
    Index,
    /// Read everything once.
    Scan,
    /// Try random bytes and keep those that start a record. A seed gives another sample this way.
    Probe,
}

impl Access {
    /// Every way that can be asked for.
    pub const ALL: &'static [Self] = &[Self::Auto, Self::Index, Self::Scan, Self::Probe];

    /// The one of the two paths that is reported when a run has taken both.
    #[doc(hidden)]
    pub fn costlier(self, other: Self) -> Self {
        std::cmp::max_by_key(self, other, |access| *access as u8)
    }

    /// The name that `--access` and `--stats` use.
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Arithmetic => "arithmetic",
            Self::Index => "index",
            Self::Scan => "scan",
            Self::Probe => "probe",
        }
    }
}

impl FromStr for Access {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        choose("access path", Self::ALL, name)
    }
}

impl fmt::Display for Access {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
