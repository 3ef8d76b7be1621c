//! What cutting the groups has found, for the warnings.

use drawlot_core::value::Amount;

#[derive(Default)]
pub(crate) struct GroupCounts {
    pub(crate) groups: u64,
    /// How many groups have less than was asked for, and what the smallest of those has.
    pub(crate) short: u64,
    pub(crate) least: Amount,
    /// How many units were ranked, and how many of them are drawn.
    pub(crate) units: u64,
    pub(crate) drawn: u64,
}

impl GroupCounts {
    /// Notes a group, and what it has if that is too little.
    pub(super) fn add(&mut self, units: u64, drawn: u64, too_little: Option<Amount>) {
        (self.groups, self.units, self.drawn) =
            (self.groups + 1, self.units + units, self.drawn + drawn);
        if let Some(there) = too_little {
            self.least = if self.short == 0 { there } else { self.least.min(there) };
            self.short += 1;
        }
    }
}
