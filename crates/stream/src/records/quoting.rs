//! The ways of quoting that detection chooses among, and that several files must share.

use super::Dialect;

/// Which of a table's marks have a meaning. Each way has a bit in [`Dialect::other_readings`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Quoting {
    pub(crate) has_quote: bool,
    pub(crate) has_escape: bool,
    pub(crate) skips_spaces: bool,
}

impl Quoting {
    /// Every way, the plainest first. A way's place here is the number of its bit, which an index
    /// stores, so the order never changes.
    pub(crate) const ALL: [Self; 6] = [
        Self { has_quote: true, has_escape: false, skips_spaces: false },
        Self { has_quote: true, has_escape: true, skips_spaces: false },
        Self { has_quote: true, has_escape: false, skips_spaces: true },
        Self { has_quote: true, has_escape: true, skips_spaces: true },
        Self { has_quote: false, has_escape: false, skips_spaces: false },
        Self { has_quote: false, has_escape: true, skips_spaces: false },
    ];

    /// The bit of [`Dialect::other_readings`] for a table with no rows under its header, which
    /// reads alike with row names and without.
    pub(crate) const ANY_ROW_NAMES: u8 = 1 << 6;

    pub(crate) fn of(dialect: &Dialect) -> Self {
        Self {
            has_quote: dialect.quote.is_some(),
            has_escape: dialect.escape.is_some(),
            skips_spaces: dialect.skips_spaces,
        }
    }

    pub(crate) fn bit(self) -> u8 {
        Self::ALL.iter().position(|&way| way == self).map_or(0, |place| 1 << place)
    }

    /// `dialect`, quoted in this way. It keeps its own quote and escape characters if it has any.
    pub(crate) fn applied_to(self, dialect: &Dialect) -> Dialect {
        Dialect {
            quote: self.has_quote.then(|| dialect.quote.unwrap_or(b'"')),
            escape: self.has_escape.then(|| dialect.escape.unwrap_or(b'\\')),
            skips_spaces: self.skips_spaces,
            ..*dialect
        }
    }
}
