//! Where the ranked units of a design are cut.

use drawlot_core::value::Amount;

use super::quota::Quota;
use crate::Fraction;
use crate::request::Shares;

#[derive(Clone, Debug)]
pub(crate) enum Cut {
    Num(u64),
    Fraction(Fraction),
    Probability(f64),
    /// As soon as the units' measures add up to this much.
    Total(u64),
    /// Into the parts of a split.
    Shares(Shares),
    All,
}

impl Cut {
    pub(crate) fn flag(&self) -> &'static str {
        match self {
            Self::Num(_) => "-n",
            Self::Fraction(_) => "--fraction",
            Self::Probability(_) => "-p",
            Self::Total(_) => "--total",
            Self::Shares(_) => "split",
            Self::All => "shuffle",
        }
    }

    /// How many of `n` units are asked for, or expected. A total may need any number, up to all.
    pub(crate) fn of(&self, n: u64) -> u64 {
        match self {
            Self::Num(m) => *m,
            Self::Fraction(fraction) => fraction.of(n),
            Self::Probability(p) => (p * n as f64).round() as u64,
            Self::Shares(shares) => shares.taken(n),
            Self::Total(_) | Self::All => n,
        }
    }

    /// What the drawn units must add up to, if that is known before they are counted. Unless the cut
    /// is a total, each unit counts as one.
    pub(crate) fn quota(&self) -> Option<Quota> {
        self.amount().map(|amount| Quota::new(Amount::whole(amount)))
    }

    /// The same as a number.
    pub(crate) fn amount(&self) -> Option<u64> {
        if let Self::Num(amount) | Self::Total(amount) = *self { Some(amount) } else { None }
    }

    /// The same, once it is known that there are `n` units.
    pub(crate) fn quota_among(&self, n: u64) -> Quota {
        self.quota().unwrap_or_else(|| Quota::new(Amount::whole(self.of(n))))
    }

    pub(crate) fn is_total(&self) -> bool {
        matches!(self, Self::Total(_))
    }
}
