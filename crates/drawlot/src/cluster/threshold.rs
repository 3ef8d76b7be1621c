//! Finds the rank that a cluster's sample lies below.
//!
//! Mostly that follows from n. For a total, or a number of keys, the [`search`] goes in rounds. In
//! each, workers list their [`units`] below some rank, until those are enough. The coordinator then has
//! them sorted, and finds the [`last_needed`].

use std::sync::atomic::AtomicU64;

use drawlot_core::records::{Every, Picks};
use drawlot_core::runtime::{Reporter, Run};
use drawlot_core::value::Amount;
use drawlot_positions::{Algorithm, Keys, Rank};

use super::task::{Task, Worker};
use crate::consume::{self, Columns, Consumption, KeepAll, Unit};
use crate::design::{Cut, Design, FieldMethod, Method, Quota, next_round};
use crate::picks::SeededPicks;
use crate::population::catalog::Portable as Catalogued;
use crate::select::{key_filter, key_threshold};
use crate::{Error, ErrorKind, Options, Request, Result, draw};

/// About how many records the first round lists, and how many if it is for keys, which takes a scan.
const FIRST_RECORDS: f64 = 1000.0;
const FIRST_KEYED_RECORDS: f64 = 1e6;

/// The design of a request that a cluster offers, and the keys of its seed.
pub(super) fn offered_design(request: &Request) -> Result<(Design, Keys)> {
    let design = Design::new(request)?;
    let is_offered = match design.method {
        Method::Positions(algorithm) => algorithm == Algorithm::Keys && design.shard.is_none(),
        Method::Total => true,
        Method::Fields(_) => !design.key.is_empty() && design.group_columns.is_empty(),
    };
    match design.seed {
        Some(seed) if is_offered && !design.is_shuffled && !seed.probes => {
            Ok((design, Keys::new(seed.bits)))
        }
        _ => Err(Error::usage(
            "a cluster draws plain samples, keys and totals, with a seed that does not probe",
        )),
    }
}

fn needs_rounds(design: &Design) -> bool {
    let counts_matches = design.has_filter()
        && !design.has_replacement
        && !matches!(design.cut, Cut::Probability(_) | Cut::All);
    counts_matches
        || matches!(design.method, Method::Total | Method::Fields(FieldMethod::DistinctKeys))
}

/// The rank that each of the design's units lies below with probability `p`.
fn threshold_of_share(design: &Design, p: f64) -> Rank {
    if design.key.is_empty() { Keys::probability_threshold(p) } else { key_threshold(p) }
}

/// The rank that the drawn records among `n`, or the drawn keys, lie below. It warns if there are too
/// few. It fails if the request needs a [`search`] in rounds.
pub fn threshold(n: u64, request: &Request, options: &Options) -> Result<Rank> {
    let (design, keys) = &offered_design(request)?;
    match design.cut {
        _ if needs_rounds(design) => Err(Error::usage("this threshold depends on the records")),
        Cut::Probability(p) => Ok(threshold_of_share(design, p)),
        _ => {
            let n = request
                .context
                .as_ref()
                .and_then(|context| context.matches_at(0))
                .map_or(n, |(_, all)| all);
            draw::warn_if_too_few(&Reporter::new(options.settings.observer.clone()), design, n)?;
            Ok(if design.has_replacement { Rank::MAX } else { keys.threshold(n, design.cut.of(n)) })
        }
    }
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
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Search {
    /// Nothing: the sample lies below this rank.
    Found(Rank),
    /// Have the [`units`] below a rank listed, and ask again.
    List {
        /// About what share of all the units that is.
        share: f64,
        /// The rank.
        below: Rank,
        /// A unit that is listed several times has the sum of those measures, and not just one.
        adds_measures: bool,
    },
    /// Find the [`last_needed`] of the last round's units for this quota, in billionths.
    Enough(u128),
}

/// The next step towards the threshold among `n` records, after the `last` round if there was one.
pub fn search(n: u64, request: &Request, options: &Options, last: Option<Round>) -> Result<Search> {
    let (design, _) = &offered_design(request)?;
    let records = n.max(1) as f64;
    let share = match last {
        _ if !needs_rounds(design) => return threshold(n, request, options).map(Search::Found),
        // A share of the keys is known only once all have been counted.
        None if design.cut.quota().is_none() => 1.0,
        None if design.key.is_empty() => FIRST_RECORDS / records,
        None => FIRST_KEYED_RECORDS / records,
        Some(Round { share, units, sum }) => {
            let (quota, sum) = (design.cut.quota_among(units), Amount::from_billionths(sum));
            if quota.is_reached_by(Amount::ZERO) {
                return Ok(Search::Found(Rank::MIN));
            } else if quota.is_reached_by(sum) {
                return Ok(Search::Enough(quota.missing().billionths()));
            } else if share >= 1.0 {
                let (asked, what) = (quota.missing(), design.quota_name());
                let message = format!(
                    "{asked} {what} were asked for, but there are {sum}{}",
                    design.qualifier()
                );
                let reporter = &Reporter::new(options.settings.observer.clone());
                draw::too_few(reporter, design, Error::new(ErrorKind::TooFew, message))?;
                return Ok(Search::Found(Rank::MAX));
            }
            // A round lists the units of the earlier ones again, so it at least doubles them.
            share + (next_round(share * records, sum, quota) / records).max(share)
        }
    };
    let (share, adds_measures) = (share.min(1.0), design.cut.is_total());
    Ok(Search::List { share, below: threshold_of_share(design, share), adds_measures })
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

/// Shows `visit` the rank and the measure, in billionths, of each of the task's records that lies below
/// its threshold. Under `--key` the rank is that of the record's key.
pub fn units(
    task: &Task,
    entries: &[Option<Catalogued>],
    request: &Request,
    options: &Options,
    mut visit: impl FnMut(Rank, u128) -> Result<()> + Send,
) -> Result<()> {
    let worker = Worker::new(Run::new(&options.settings)?, task, entries, request)?;
    let (design, keys) = &offered_design(request)?;
    worker.rank(design, keys, |rank, _, measure| visit(rank, measure.billionths()))
}

impl Worker<'_> {
    /// As [`units`], and `visit` gets the record's position too.
    pub(super) fn rank(
        &self,
        design: &Design,
        keys: &Keys,
        mut visit: impl FnMut(Rank, u64, Amount) -> Result<()> + Send,
    ) -> Result<()> {
        let (run, own, threshold) = (&self.run, self.task.positions(), self.task.threshold);
        let (has_key, bound) = (!design.key.is_empty(), &AtomicU64::new(threshold.key));
        let (picks, density): (Box<dyn Picks>, _) = match has_key {
            true => (Box::new(Every(own)), 1.0),
            false => (Box::new(SeededPicks::new(keys, own, Rank::MIN..threshold)), 0.0),
        };
        let receiver = &mut |Unit { rank, values, .. }: Unit<'_>| {
            let own = if has_key { Rank { position: values.key as u64, ..rank } } else { rank };
            if own < threshold { visit(own, rank.position, values.measure) } else { Ok(()) }
        };
        self.read(picks, density, |population, input, _| {
            let columns = &Columns::of(design, population)?;
            let consumption = Consumption {
                columns,
                keeps_records: false,
                bound: None,
                is_whole_population: false,
            };
            match has_key {
                true => consume::read(
                    run,
                    population,
                    input,
                    consumption,
                    || key_filter(keys, bound),
                    receiver,
                ),
                false => consume::read(run, population, input, consumption, || KeepAll, receiver),
            }
        })
    }
}
