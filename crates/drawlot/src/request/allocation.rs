//! How one amount is shared among groups.

use std::collections::HashSet;
use std::str::FromStr;

use crate::{Error, Fraction, Result};

/// The shares in which [`Request::allocate`](crate::Request::allocate) divides an amount among groups.
///
/// It parses from `proportional`, `equal`, `power:0.3` or `web=60%,code=30%,wiki=10%`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Allocation {
    /// As the groups' sizes, in records or in the measure of a total.
    Proportional,
    /// The same for each group.
    Equal,
    /// As the sizes to this power, which must be 0 or more.
    Power(f64),
    /// In proportion to these numbers. A group is named by its text in each column of
    /// [`by_columns`](crate::Request::by_columns), and other groups are left out.
    Named(Vec<(Vec<String>, Fraction)>),
}

impl Allocation {
    /// For the command and the bindings: named shares as they are written. Percentages must add up to 100.
    #[doc(hidden)]
    pub fn from_texts(shares: Vec<(Vec<String>, String)>) -> Result<Self> {
        let percentages = shares.iter().filter(|(_, share)| share.contains('%')).count();
        let parse = |(name, share): (Vec<String>, String)| match share.parse::<Fraction>() {
            Ok(share) => Ok((name, share)),
            Err(error) => Err(error.at(format_args!("the share of {:?}", name.join(", ")))),
        };
        let shares = shares.into_iter().map(parse).collect::<Result<Vec<_>>>()?;
        let sum = shares.iter().try_fold(Fraction::ZERO, |sum, own| sum.checked_add(own.1));
        match sum.filter(|&sum| percentages > 0 && sum != Fraction::ONE) {
            Some(sum) => Err(Error::usage(format!(
                "the shares add up to {sum}, and not to 100%; write them all without % to have them scaled"
            ))),
            None => Ok(Self::Named(shares)),
        }
    }

    /// The shares, if they are named.
    pub(crate) fn named(&self) -> Option<&[(Vec<String>, Fraction)]> {
        if let Self::Named(shares) = self { Some(shares) } else { None }
    }

    /// Refuses shares that make no sense for groups of this many `columns`.
    pub(crate) fn check(&self, columns: usize) -> Result<()> {
        let mut seen = HashSet::new();
        let fault = match self {
            Self::Power(power) if !(0.0..f64::INFINITY).contains(power) => {
                format!("needs a power of 0 or more, not {power}")
            }
            Self::Named(shares) if shares.iter().all(|own| own.1 == Fraction::ZERO) => {
                "needs at least one share above 0".into()
            }
            Self::Named(shares)
                if let Some(own) = shares.iter().find(|own| own.0.len() != columns) =>
            {
                format!(
                    "names a group by {} value(s), but --by has {columns} column(s); \
                     a table given as @FILE has one column for each of those, and then the shares",
                    own.0.len()
                )
            }
            Self::Named(shares)
                if let Some(own) = shares.iter().find(|own| !seen.insert(&own.0)) =>
            {
                format!("names {:?} twice", own.0.join(", "))
            }
            Self::Named(shares)
                if Fraction::in_whole_numbers(shares.iter().map(|own| own.1)).is_none() =>
            {
                "has shares with too many digits; round them".into()
            }
            _ => return Ok(()),
        };
        Err(Error::usage(format!("--allocate {fault}")))
    }
}

impl FromStr for Allocation {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let named = |item: &str| {
            let (name, share) = item.rsplit_once('=')?;
            Some((vec![name.trim_start().to_owned()], share.to_owned()))
        };
        let power = text.strip_prefix("power:").and_then(|power| power.parse().ok());
        match (text, power, text.split(',').map(named).collect()) {
            ("proportional", ..) => Ok(Self::Proportional),
            ("equal", ..) => Ok(Self::Equal),
            (_, Some(power), _) => Ok(Self::Power(power)),
            (.., Some(shares)) => Self::from_texts(shares),
            _ => Err(Error::usage(
                "give proportional, equal, power:0.3, shares such as web=60%,code=40%, or @FILE with a table of those",
            )),
        }
    }
}
