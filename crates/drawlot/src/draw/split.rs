//! Disjoint parts of exact size: the key order, cut at the cumulative shares.

use std::str::FromStr;

use drawlot_positions::{Keys, Rank};

use crate::extract::{Pass, extract};
use crate::input::Population;
use crate::output::{Emitter, Outlet};
use crate::run::Run;
use crate::{Error, ErrorKind, Fraction, Output, Result, Seed};

/// How to deal records into parts. The key order is cut at the cumulative shares, in the order given.
#[derive(Debug, Default)]
#[must_use]
pub struct Split<'a> {
    pub(crate) parts: Vec<(Share, Output<'a>)>,
    pub(crate) seed: Option<Seed>,
    pub(crate) shuffle: bool,
}

impl<'a> Split<'a> {
    /// No parts yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a part, as `--into` does.
    pub fn part(mut self, output: Output<'a>, share: Share) -> Self {
        self.parts.push((share, output));
        self
    }

    /// Without a seed, one comes from the system, and the [`Stats`](crate::Stats) give it.
    pub fn seed(mut self, seed: impl Into<Seed>) -> Self {
        self.seed = Some(seed.into());
        self
    }

    /// Random order within each part, instead of input order.
    pub fn shuffle(mut self, yes: bool) -> Self {
        self.shuffle = yes;
        self
    }
}

/// The size of one part of a split. It parses from `1000`, `2%`, `0.02` or `rest`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Share {
    /// This many records.
    Num(u64),
    /// This share of the records.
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
            Error::usage(format!("{text:?} is not a share: give a count, a percentage or `rest`"))
        };
        let share: Fraction = text.parse().map_err(wrong)?;
        let count = share
            .times(1)
            .filter(|_| !text.contains('%') && (share.exceeds_one() || !text.contains('.')));
        Ok(count.map_or(Self::Fraction(share), Self::Num))
    }
}

/// The counts and the fractions among `shares`, each added up.
fn totals(shares: &[Share]) -> Result<(u64, Fraction)> {
    let add = |(count, fraction): (u64, Fraction), share: &Share| match *share {
        Share::Num(more) => Some((count.saturating_add(more), fraction)),
        Share::Fraction(more) => Some((count, fraction.checked_add(more)?)),
        Share::Rest => Some((count, fraction)),
    };
    let totals = shares.iter().try_fold((0, Fraction::ZERO), add);
    totals
        .filter(|totals| !totals.1.exceeds_one())
        .ok_or_else(|| Error::usage("the shares add up to more than 100%"))
}

/// How many of `n` records lie in each part and those before it.
fn cumulative(shares: &[Share], n: u64) -> Result<Vec<u64>> {
    let (count, fraction) = totals(shares)?;
    let too_many = |asked: u64| {
        Error::new(ErrorKind::TooFew, format!("the shares ask for {asked} records, but it has {n}"))
    };
    let asked = count.saturating_add(fraction.of(n));
    if asked > n {
        return Err(too_many(asked));
    }
    let cut = |parts: usize| match shares.split_at(parts) {
        (before, after) if before.contains(&Share::Rest) => {
            let (count, fraction) = totals(after)?;
            let left = Fraction::ONE
                .checked_sub(fraction)
                .ok_or_else(|| Error::usage("the shares have too many digits"))?;
            Ok(left.of(n).saturating_sub(count))
        }
        (before, _) => totals(before).map(|(count, fraction)| count + fraction.of(n)),
    };
    let cuts = (1..=shares.len()).map(cut).collect::<Result<Vec<_>>>()?;
    // The shares on either side of `rest` are rounded apart, and may then overlap by one.
    if cuts.is_sorted() { Ok(cuts) } else { Err(too_many(n + 1)) }
}

pub(crate) fn split(
    run: &Run,
    population: &mut Population,
    shares: &[Share],
    (seed, shuffle): (Seed, bool),
    outlets: &mut [Outlet<'_>],
) -> Result<u64> {
    if shares.is_empty() || shares.iter().filter(|share| **share == Share::Rest).count() > 1 {
        return Err(Error::usage("a split needs at least one part, and at most one can be `rest`"));
    } else if seed.probes || run.options.access == crate::Access::Probe {
        return Err(Error::usage("a split reads every record, so it cannot probe"));
    }
    totals(shares)?;
    let n = population.count_and_keep(run)?;
    let counts = cumulative(shares, n).map_err(|error| error.at(population.name()))?;
    let (keys, taken) = (Keys::new(seed.bits), counts[counts.len() - 1]);
    if taken < n {
        let (name, left) = (population.name(), n - taken);
        run.warn(format!(
            "{name}: {left} of {n} records are in no part; a share of `rest` would take them"
        ));
    }
    let cuts: Vec<Rank> = counts.iter().map(|&count| keys.threshold(n, count)).collect();
    let mut picks = keys.ranks(0..n, Rank::MIN..cuts[cuts.len() - 1]);
    outlets.iter_mut().try_for_each(|outlet| outlet.put_header(&population.header))?;
    let memory = shuffle.then(|| population.memory(run) / 8 * 7);
    let mut emitter = Emitter::new(run, outlets).cut_at(cuts).by_key(memory);
    let pass = Pass { picks: &mut picks, density: taken as f64 / n.max(1) as f64, fields: None };
    extract(run, population, pass, &mut |taken| emitter.put(taken.rank, taken.record))?;
    run.tally_draws(picks.draws());
    emitter.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cuts(shares: &str, n: u64) -> Result<Vec<u64>> {
        cumulative(&shares.split(' ').map(|share| share.parse().unwrap()).collect::<Vec<_>>(), n)
    }

    #[test]
    fn cumulative_shares_round_half_up() {
        assert_eq!(cuts("25% 25% 50%", 10).unwrap(), [3, 5, 10]);
        assert_eq!(cuts("25% rest 25%", 10).unwrap(), [3, 8, 10]);
        assert_eq!(cuts("rest 2 0.05", 10).unwrap(), [8, 10, 10]);
        assert_eq!(cuts("3 10% rest", 15).unwrap(), [3, 5, 15]);
        assert_eq!(cuts("1 1.0", 0).unwrap_err().kind(), ErrorKind::TooFew);
        assert_eq!(cuts("6% 9 rest 6%", 10).unwrap_err().kind(), ErrorKind::TooFew);
        assert_eq!(cuts("60% 41%", 100).unwrap_err().kind(), ErrorKind::Usage);
    }
}
