//! Finds the rank that a cluster's sample lies below.
//!
//! Mostly that follows from n. For a total, or a number of keys, workers list their lowest `units`,
//! and the coordinator has those added up in rank order until they reach the `quota`.

use drawlot_core::records::{Every, Picks, Within};
use drawlot_core::runtime::{Reporter, Run};
use drawlot_core::value::Amount;
use drawlot_positions::{Algorithm, Keys, Rank};

use super::task::{Task, Worker};
use crate::draw::{self, read_values};
use crate::population::catalog::Portable as Catalogued;
use crate::request::Cut;
use crate::select::{key_rank, key_threshold};
use crate::{Error, Options, Request, Result};

pub(super) fn keys(request: &Request) -> Result<Keys> {
    request.check(false)?;
    let is_offered = request.weight.is_none()
        && request.by.is_empty()
        && request.algorithm == Algorithm::Keys
        && request.shard.is_none()
        && !request.shuffle;
    match request.seed {
        Some(seed) if is_offered && !seed.probes => Ok(Keys::new(seed.bits)),
        _ => Err(Error::usage(
            "a cluster draws plain samples, keys and totals, with a seed that does not probe",
        )),
    }
}

/// The rank that the drawn records among `n`, or the drawn keys, lie below. It warns if there are too
/// few. It fails if the request needs a [`quota`].
pub fn threshold(n: u64, request: &Request, options: &Options) -> Result<Rank> {
    let keys = keys(request)?;
    match (&request.cut, request.key.is_empty()) {
        (&Cut::Probability(p), true) => Ok(Keys::probability_threshold(p)),
        (&Cut::Probability(p), false) => Ok(key_threshold(p)),
        (Cut::Total(_), _) | (_, false) => {
            Err(Error::usage("this threshold depends on the records"))
        }
        (cut, true) => {
            draw::warn_if_too_few(&Reporter::new(options.settings.observer.clone()), request, n)?;
            Ok(if request.replace { Rank::MAX } else { keys.threshold(n, cut.of(n)) })
        }
    }
}

/// What the drawn units must add up to, in billionths, if there are `n` of them in all.
pub fn quota(n: u64, request: &Request) -> u128 {
    request.cut.quota().unwrap_or(Amount::whole(request.cut.of(n))).billionths()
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
    let worker = Worker::new(Run::new(&options.settings)?, task, entries)?;
    worker.rank(request, |rank, _, measure| visit(rank, measure.billionths()))
}

impl Worker<'_> {
    /// As [`units`], and `visit` gets the record's position too.
    pub(super) fn rank(
        &self,
        request: &Request,
        mut visit: impl FnMut(Rank, u64, Amount) -> Result<()> + Send,
    ) -> Result<()> {
        let (keys, own, threshold) = (keys(request)?, self.task.positions(), self.task.threshold);
        let has_key = !request.key.is_empty();
        let (mut picks, density): (Box<dyn Picks>, _) = match has_key {
            true => (Box::new(Within(Box::new(Every(own.start)), own)), 1.0),
            false => (Box::new(keys.ranks(own, Rank::MIN..threshold)), 0.0),
        };
        self.read(&mut *picks, density, |population, reading, _| {
            read_values(&self.run, population, (request, &[]), reading, |taken, gauge| {
                let rank =
                    if has_key { key_rank(&keys, taken.values.key.into()) } else { taken.rank };
                if rank < threshold {
                    visit(rank, taken.rank.position, gauge.measure(taken)?)
                } else {
                    Ok(())
                }
            })
        })
    }
}
