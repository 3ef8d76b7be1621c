//! Finds the rank that a cluster's sample lies below, or at which each part of a split ends.
//!
//! Mostly that follows from n. For a total, for weights, or for a number of keys or of matches, the
//! [`search`] goes in rounds. In each, workers list their [`units`](super::units) below some rank, until
//! those are enough. The coordinator then has them sorted, and finds the [`last_needed`].

use drawlot_core::runtime::Reporter;
use drawlot_core::value::Amount;
use drawlot_positions::{Keys, Rank};

use super::context::offered_design;
use super::groups::is_cut_in_groups;
use crate::design::{Cut, Design, FieldMethod, Method, Quota, next_round};
use crate::select::{key_threshold, key_thresholds};
use crate::{Dataset, Error, ErrorKind, Options, Request, Result, draw};

/// About how many records the first round lists, and how many if it is for keys, which takes a scan.
const FIRST_RECORDS: f64 = 1000.0;
const FIRST_KEYED_RECORDS: f64 = 1e6;

fn needs_rounds(design: &Design) -> bool {
    match design.method {
        Method::Positions(_) => design.has_filter() && !design.has_replacement,
        _ => true,
    }
}

/// The rank that each of the design's units lies below with probability `p`.
fn threshold_of_share(design: &Design, p: f64) -> Rank {
    if design.key.is_empty() { Keys::probability_threshold(p) } else { key_threshold(p) }
}

/// The rank that the drawn records among `n`, or the drawn keys, lie below. It warns if there are too
/// few. It fails if the request needs more of a [`search`] than its first step.
pub fn threshold(n: u64, request: &Request, options: &Options) -> Result<Rank> {
    match next_step(&Reporter::new(options.settings.observer.clone()), n, request, None)? {
        Search::Found(ends) => Ok(ends[ends.len() - 1]),
        _ => Err(Error::usage("this threshold depends on the records")),
    }
}

/// How many of `n` units lie in each part of a split and those before it. A sample is one part.
fn part_ends(reporter: &Reporter, design: &Design, n: u64) -> Result<Vec<u64>> {
    let Cut::Shares(shares) = &design.cut else {
        return draw::warn_if_too_few(reporter, design, n).map(|()| vec![design.cut.of(n)]);
    };
    let ends = shares.ends(n, design.units())?;
    draw::leftovers(design, n, shares.taken(n)).into_iter().for_each(|text| reporter.warn(text));
    Ok(ends)
}

/// What the workers have found in one round.
#[derive(Clone, Copy, Debug)]
pub struct Round {
    /// As [`Search::List`] gave it.
    pub share: f64,
    /// How many distinct units they have listed.
    pub units: u64,
    /// What those add up to, in billionths.
    pub sum: u128,
}

/// What the coordinator must do next.
#[derive(Clone, Debug, PartialEq)]
pub enum Search {
    /// Nothing: the sample, or each part, ends at this rank.
    Found(Vec<Rank>),
    /// No rank will do. Have the [groups cut](super::cut_groups).
    Groups,
    /// Have the [`units`](super::units) below a rank listed, and ask again.
    List {
        /// About what share of all the units that is.
        share: f64,
        /// The rank.
        below: Rank,
        /// A unit that is listed several times has the sum of those measures, and not just one.
        adds_measures: bool,
    },
    /// Find the [`last_needed`] of the last round's units for each part's quota, in billionths.
    Enough(Vec<u128>),
}

/// The next step towards the threshold among `n` records, after the `last` round if there was one.
pub fn search(dataset: &Dataset, n: u64, request: &Request, last: Option<Round>) -> Result<Search> {
    next_step(&dataset.run.reporter, n, request, last)
}

fn next_step(
    reporter: &Reporter,
    n: u64,
    request: &Request,
    last: Option<Round>,
) -> Result<Search> {
    let (design, keys) = &offered_design(request)?;
    let matches = request.context.as_ref().map_or(n, |context| context.matches_among(n));
    let (records, is_weighted) =
        (n.max(1) as f64, design.method == Method::Fields(FieldMethod::Weighted));
    let share = match (last, &design.cut) {
        _ if is_cut_in_groups(design) => return Ok(Search::Groups),
        (_, &Cut::Probability(p)) => return Ok(Search::Found(vec![threshold_of_share(design, p)])),
        _ if design.method == Method::Fields(FieldMethod::EachKey) => {
            draw::unshared_keys(design).into_iter().for_each(|text| reporter.warn(text));
            return Ok(Search::Found(key_thresholds(&design.cut)));
        }
        (_, Cut::All) => return Ok(Search::Found(vec![Rank::MAX])),
        _ if !needs_rounds(design) => {
            let end =
                |count| if design.has_replacement { Rank::MAX } else { keys.threshold(n, count) };
            return Ok(Search::Found(
                part_ends(reporter, design, matches)?.into_iter().map(end).collect(),
            ));
        }
        // A share of the keys is known only once all have been counted, and the law of weighted keys is not known.
        (None, cut) if cut.quota().is_none() || is_weighted => 1.0,
        (None, _) if design.key.is_empty() => FIRST_RECORDS / records,
        (None, _) => FIRST_KEYED_RECORDS / records,
        (Some(Round { units, .. }), Cut::Shares(_)) => {
            let quota = |count| Amount::whole(count).billionths();
            return Ok(Search::Enough(
                part_ends(reporter, design, units)?.into_iter().map(quota).collect(),
            ));
        }
        (Some(Round { share, units, sum }), cut) => {
            let quota = cut.quota_among(if is_weighted { matches } else { units });
            let sum = Amount::from_billionths(sum);
            if quota.is_reached_by(sum) {
                return Ok(Search::Enough(vec![quota.missing().billionths()]));
            } else if share >= 1.0 {
                let message = design.too_few(quota.missing(), "there are", sum);
                draw::too_few(reporter, design, Error::new(ErrorKind::TooFew, message))?;
                return Ok(Search::Found(vec![Rank::MAX]));
            }
            // A round lists the units of the earlier ones again, so it at least doubles them.
            share + (next_round(share * records, sum, quota) / records).max(share)
        }
    };
    let (share, adds_measures) = (share.min(1.0), design.cut.is_total());
    let below = if is_weighted { Rank::MAX } else { threshold_of_share(design, share) };
    Ok(Search::List { share, below, adds_measures })
}

/// What the drawn units must add up to, in billionths, if there are `n` of them in all.
pub fn quota(n: u64, request: &Request) -> u128 {
    request.cut.quota_among(n).missing().billionths()
}

/// The last of some `units` in rank order that a `quota` needs, and what was missing before it. The
/// amounts are in billionths. A unit may stand for a run of others, among which to look next.
pub fn last_needed<T>(
    quota: u128,
    units: impl IntoIterator<Item = (T, u128)>,
) -> Option<(T, u128)> {
    let mut quota = Quota::new(Amount::from_billionths(quota));
    let units = units.into_iter().map(|(unit, measure)| (unit, Amount::from_billionths(measure)));
    quota.last_needed(units).map(|last| (last, quota.missing().billionths()))
}
