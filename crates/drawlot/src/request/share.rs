//! The sizes of the parts of a split.

use std::str::FromStr;

use drawlot_core::ErrorKind;

use crate::{Error, Fraction, Result};

/// The size of one part of a split. It parses from `1000`, `2%`, `0.02`, `1/3` or `rest`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Share {
    /// This many records or keys; with groups, of each group.
    Num(u64),
    /// This share of them.
    Fraction(Fraction),
    /// What the other parts leave.
    Rest,
}

impl FromStr for Share {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        if text == "rest" {
            return Ok(Self::Rest);
        }
        let wrong = |_| {
            Error::usage(format!(
                "{text:?} is not a share: give a count, a percentage, a fraction such as 1/3, or `rest`"
            ))
        };
        let share: Fraction = text.parse().map_err(wrong)?;
        let count = share
            .times(1)
            .filter(|_| !text.contains(['%', '/']) && (share.exceeds_one() || !text.contains('.')));
        Ok(count.map_or(Self::Fraction(share), Self::Num))
    }
}

/// A count and a fraction, which together give a place among any number of ranks.
type Sum = (u64, Fraction);

/// The shares of all the parts, as the place at which each part ends.
#[derive(Clone, Debug)]
pub(crate) struct Shares {
    pub(crate) given: Vec<Share>,
    /// From `rest` on, the count is taken away instead of added.
    ends: Vec<Sum>,
    rest_at: usize,
    /// All the shares but `rest`, added up.
    asked: Sum,
}

fn add_up(shares: &[Share]) -> Result<Sum> {
    let add = |(count, fraction): Sum, share: &Share| match *share {
        Share::Num(more) => Some((count.saturating_add(more), fraction)),
        Share::Fraction(more) => Some((count, fraction.checked_add(more)?)),
        Share::Rest => Some((count, fraction)),
    };
    let sum = shares.iter().try_fold((0, Fraction::ZERO), add).filter(|sum| !sum.1.exceeds_one());
    sum.ok_or_else(|| Error::usage("the shares add up to more than 100%"))
}

impl Shares {
    /// Refuses shares that make no sense.
    pub(crate) fn new(shares: &[Share]) -> Result<Self> {
        let is_rest = |share: &Share| *share == Share::Rest;
        if shares.is_empty() || shares.iter().filter(|share| is_rest(share)).count() > 1 {
            return Err(Error::usage(
                "a split needs at least one part, and at most one can be `rest`",
            ));
        }
        let (asked, rest_at) =
            (add_up(shares)?, shares.iter().position(is_rest).unwrap_or(shares.len()));
        let end = |part: usize| {
            if part < rest_at {
                return add_up(&shares[..=part]);
            }
            let (count, later) = add_up(&shares[part + 1..])?;
            let left = Fraction::ONE.checked_sub(later);
            Ok((count, left.ok_or_else(|| Error::usage("the shares have too many digits"))?))
        };
        Ok(Self {
            given: shares.to_vec(),
            ends: (0..shares.len()).map(end).collect::<Result<_>>()?,
            rest_at,
            asked,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.ends.len()
    }

    fn ends_by(&self, round: impl Fn(Fraction) -> u64) -> impl Iterator<Item = i128> {
        self.ends.iter().enumerate().map(move |(part, &(count, fraction))| {
            i128::from(round(fraction))
                + i128::from(count) * if part < self.rest_at { 1 } else { -1 }
        })
    }

    /// The share of all the units that lies in each part and those before it, unless a part has a count.
    pub(crate) fn cumulative(&self) -> Option<impl Iterator<Item = Fraction>> {
        let has_count = self.given.iter().any(|share| matches!(share, Share::Num(_)));
        (!has_count).then(|| self.ends.iter().map(|end| end.1))
    }

    /// How many of `n` units lie in some part.
    pub(crate) fn taken(&self, n: u64) -> u64 {
        self.ends_by(|share| share.of(n)).last().map_or(0, |end| end.min(n.into()) as u64)
    }

    /// How many of `n` units lie in each part and those before it, halves rounded up. An error calls
    /// them `units`.
    pub(crate) fn ends(&self, n: u64, units: &str) -> Result<Vec<u64>> {
        let asked = self.asked.0.saturating_add(self.asked.1.of(n));
        let ends: Vec<_> = self.ends_by(|share| share.of(n)).map(|end| end.max(0) as u64).collect();
        // The shares on either side of `rest` are rounded apart, and may then overlap by one.
        if asked <= n && ends.is_sorted() {
            return Ok(ends);
        }
        let asked = asked.max(n + 1);
        Err(Error::new(
            ErrorKind::TooFew,
            format!("the shares ask for {asked} {units}, but it has {n}"),
        ))
    }

    /// As [`ends`](Self::ends), rounded by a random `word`. If the units are too few, the earlier parts
    /// are filled first, and the second result is true.
    pub(crate) fn ends_at_random(&self, n: u64, word: u64) -> (Vec<u64>, bool) {
        let (mut last, mut is_short) = (0, false);
        let fit = |end: i128| {
            last = end.clamp(last, n.into());
            is_short |= last != end;
            last as u64
        };
        (self.ends_by(|share| share.of_at_random(n, word)).map(fit).collect(), is_short)
    }
}
