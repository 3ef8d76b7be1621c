//! Chooses the passes of a sample. Every choice gives a seed the same records, except probing.

use drawlot_core::runtime::SpillMemory;
use drawlot_core::source::{Facts, Route, SecondPass, Work};

use super::planner::Expected;
use super::{Pass, PicksFrom, Plan, Planner, RankBy, Step};
use crate::request::{Cut, Measure};
use crate::{Access, Algorithm, Cost, Error, Request, Result};

/// Nothing shows beforehand how many records the total of a column takes. This is the guess.
const RECORDS_IN_TOTAL: f64 = 1000.0;

/// Up to this share of the keys, keeping their records costs less than a second pass does.
const SMALL_SHARE: f64 = 0.25;

/// A request, and what else its run has to write.
#[derive(Clone, Copy)]
pub(crate) struct Sample<'a> {
    pub(crate) request: &'a Request,
    /// The records that are not drawn are written too.
    pub(crate) with_rest: bool,
    /// The same positions are drawn from further datasets.
    pub(crate) is_paired: bool,
}

impl Planner<'_> {
    pub(crate) fn sample(&self, sample: Sample<'_>) -> Result<Plan> {
        let request = sample.request;
        request.check(sample.with_rest)?;
        let probes = self.should_probe(sample)?;
        // A misspelt column is reported before any pass has run.
        self.population.columns(request)?;
        let mut passes = match request.column_flag() {
            _ if probes => self.by_probing(request),
            Some(_) => self.by_content(sample),
            None if request.cut.is_total() => self.to_total(sample),
            None => self.by_position(sample)?,
        };
        // The default generator of positions needs no memory, but the other algorithms may.
        let has_store = |pass: &Pass| match pass.step {
            Step::Rank { by: RankBy::Key, .. } => false,
            Step::Rank { .. } | Step::ShareOfKeys | Step::Probe { .. } => true,
            Step::Take(PicksFrom::Seed) => request.algorithm != Algorithm::Keys,
            _ => false,
        };
        let memory = self.selection_memory(request.shuffle && passes.iter().any(has_store));
        for pass in &mut passes {
            let fallback = pass.fallback.iter_mut().filter(|pass| has_store(pass));
            fallback.for_each(|pass| pass.memory = memory);
            if has_store(pass) {
                pass.memory = memory;
            }
        }
        Ok(self.finish(passes, request.shuffle.then_some(memory)))
    }

    /// Takes from a further dataset of `--paired` the share `density` that the first one gave.
    pub(crate) fn follow(&self, sample: Sample<'_>, density: f64) -> Plan {
        let Sample { request, with_rest, .. } = sample;
        let density = if with_rest { 1.0 } else { density };
        let expected = Expected { density, is_scattered: request.shard.is_none() };
        // How often each record is drawn with replacement depends on n.
        let passes = self.take(PicksFrom::List, expected, request.replace);
        self.finish(passes, request.shuffle.then_some(self.spill_memory.for_one_pass()))
    }

    fn selection_memory(&self, is_beside_ordering: bool) -> SpillMemory {
        if is_beside_ordering {
            self.spill_memory.for_two_passes()
        } else {
            self.spill_memory.for_one_pass()
        }
    }

    /// What a pass that takes this sample's records can expect.
    pub(super) fn expected(&self, sample: Sample<'_>) -> Expected {
        let Sample { request, with_rest, .. } = sample;
        let known = self.population.facts().filter_map(|facts| facts.estimated_records());
        let n = known.sum::<u64>() / self.population.stride;
        let density = match (&request.cut, &request.measure) {
            (&Cut::Total(amount), Some(measure)) => {
                let (amount, length) = (amount as f64, self.population.record_length());
                let records = match measure {
                    Measure::Bytes => amount / length,
                    Measure::Bases => 2.0 * amount / length,
                    Measure::Column(_) => RECORDS_IN_TOTAL,
                };
                (records / n.max(1) as f64).min(1.0)
            }
            _ => request.density(n),
        };
        // A shard that is not shuffled is one run of positions.
        let runs = request.shard.filter(|_| !request.shuffle).map_or(1, |(_, count)| count);
        let density = if with_rest { 1.0 } else { density / runs as f64 };
        Expected { density, is_scattered: request.shard.is_none() }
    }

    /// The designs in which a record's rank follows from the seed and its position.
    fn by_position(&self, sample: Sample<'_>) -> Result<Vec<Pass>> {
        let (request, expected) = (sample.request, self.expected(sample));
        let is_counted = self.population.records()?.is_some();
        if request.shard.is_some() && !is_counted {
            return Err(Error::usage(
                "--shard needs indexed or fixed-width input; run `drawlot index` first",
            ));
        }
        if !is_counted && request.special_flag().is_none() && !sample.with_rest {
            // If the candidates will not fit in memory, count first and read the files twice. Pipes
            // and compressed files spill instead, because a second pass costs more than that.
            let fits = self
                .spill_memory
                .holds_candidates(request.cut.of(0), self.population.record_length());
            let is_costly =
                self.population.facts().any(|facts| facts.second_pass != SecondPass::Cheap);
            if (fits || is_costly) && !self.is_quicker_counted(expected) {
                let step = Step::Rank { by: RankBy::Position, keeps_records: true };
                return Ok(vec![self.pass(step, self.routes(expected, false), expected.density)]);
            }
        }
        let needs_n = !matches!(request.cut, Cut::Probability(_) | Cut::All);
        Ok(self.take(PicksFrom::Seed, expected, needs_n))
    }

    /// A total of records that are ranked by position. Only the candidates are measured.
    fn to_total(&self, sample: Sample<'_>) -> Vec<Pass> {
        let can_fetch = |facts: Facts| facts.lookup.access().is_some() || facts.records == Some(0);
        let in_rounds = self.access != Access::Scan && self.population.facts().all(can_fetch);
        let by = if in_rounds { RankBy::Rounds } else { RankBy::Position };
        let expected = self.expected(Sample { with_rest: false, ..sample });
        let reading = (self.routes(expected, false), expected.density);
        self.rank(sample, by, reading, !in_rounds && !sample.with_rest)
    }

    /// The designs in which a record's rank depends on its columns, so that every record is read.
    fn by_content(&self, sample: Sample<'_>) -> Vec<Pass> {
        let Sample { request, with_rest, .. } = sample;
        let (has_key, has_groups) = (!request.key.is_empty(), !request.by.is_empty());
        let by = match request.cut {
            Cut::Probability(_) => RankBy::Key,
            _ if has_key => RankBy::DistinctKey,
            _ if request.replace => RankBy::Draws,
            _ if has_groups => RankBy::Group,
            _ => RankBy::Weight,
        };
        // A second pass takes the records if most would be candidates, or all are written.
        let has_few_candidates = match (by, &request.cut) {
            (RankBy::Group, cut) => matches!(cut, Cut::Num(_)),
            (RankBy::Weight | RankBy::DistinctKey, cut) => cut.quota().is_some() && !has_groups,
            _ => false,
        };
        let keeps_records = by == RankBy::Key || has_few_candidates && !with_rest;
        let mut passes = self.rank(sample, by, (self.scans(), 1.0), keeps_records);
        let is_small_share =
            matches!(request.cut, Cut::Fraction(share) if share.to_f64() <= SMALL_SHARE);
        if is_small_share
            && has_key
            && !has_groups
            && !with_rest
            && !self.population.facts().any(|facts| facts.is_columnar)
        {
            let fallback =
                passes.split_off(passes.iter().take_while(|pass| pass.step == Step::Spool).count());
            passes.push(Pass { fallback, ..self.pass(Step::ShareOfKeys, self.scans(), 1.0) });
        }
        passes
    }

    /// The pass that ranks records, with those that it needs. Where columns are stored apart, it gets
    /// only some of them, and never `keeps_records`.
    fn rank(
        &self,
        sample: Sample<'_>,
        by: RankBy,
        (routes, density): (Vec<Route>, f64),
        keeps_records: bool,
    ) -> Vec<Pass> {
        let keeps_records =
            keeps_records && !self.population.facts().any(|facts| facts.is_columnar);
        let rank = self.pass(Step::Rank { by, keeps_records }, routes, density);
        if keeps_records {
            return vec![rank];
        }
        // A fraction by weight must first be turned into a number.
        let needs_n = by == RankBy::Weight && sample.request.cut.quota().is_none();
        let mut passes = self.take(PicksFrom::List, self.expected(sample), needs_n);
        passes.insert(passes.len() - 1, rank);
        if !needs_n {
            passes.splice(..0, self.spool());
        }
        passes
    }

    /// Why probing could not give this sample exactly, if it could not.
    pub(super) fn why_not_probe(&self, sample: Sample<'_>) -> Option<String> {
        let open_mode = (sample.with_rest || sample.is_paired).then_some("--rest or --paired");
        if let Some(flag) = sample.request.special_flag().or(open_mode) {
            return Some(format!("it does not go with {flag}"));
        }
        let mut files = self.population.files.iter().filter(|file| file.facts().bytes != Some(0));
        files.find_map(|file| {
            let pairs = || "--interleaved pairs cannot be told without counting".to_owned();
            let reason =
                file.seconds_per_try().err().or((self.population.stride > 1).then(pairs))?;
            Some(format!("{}: {reason}", file.name()))
        })
    }

    /// Probing is used if it is asked for, or if there is no seed to keep to and it is quicker.
    fn should_probe(&self, sample: Sample<'_>) -> Result<bool> {
        let seed = sample.request.seed;
        if self.access == Access::Probe || seed.is_some_and(|seed| seed.probes) {
            return match (self.why_not_probe(sample), self.access) {
                (Some(why), _) => Err(Error::usage(format!("probing cannot be exact here: {why}"))),
                (None, Access::Auto | Access::Probe) => Ok(true),
                (None, other) => {
                    Err(Error::usage(format!("a `probe:` seed does not go with --access {other}")))
                }
            };
        }
        let is_counted = self.population.facts().all(|facts| facts.records.is_some());
        if seed.is_some()
            || is_counted
            || self.access != Access::Auto
            || self.why_not_probe(sample).is_some()
        {
            return Ok(false);
        }
        let uncounted = self.population.files.iter().filter(|file| file.facts().records.is_none());
        let scan = Cost::total(uncounted.map(|file| file.cost(Work::Scan, &self.run.workers)));
        let probing = self.probe_cost(sample.request.cut.of(0)).seconds + self.seconds_per_try();
        Ok(scan.is_some_and(|scan| probing < scan.seconds))
    }

    /// On average, one byte in each record's length starts a record, and each try reads a block.
    pub(super) fn probe_cost(&self, m: u64) -> Cost {
        let tries = m as f64 * self.population.record_length();
        Cost::new(tries, tries * self.seconds_per_try())
    }

    fn seconds_per_try(&self) -> f64 {
        let files = self.population.files.iter();
        files.filter_map(|file| file.seconds_per_try().ok()).fold(0.0, f64::max)
    }

    /// Probing, with the scan that gives the same sample as its fallback. If that scan is sure to
    /// be needed, it is the whole plan.
    fn by_probing(&self, request: &Request) -> Vec<Pass> {
        let m = request.cut.of(0);
        let step = Step::Rank { by: RankBy::FirstByte, keeps_records: true };
        let rank = self.pass(step, self.scans(), 1.0);
        let most_tries = match rank.cost {
            Some(scan) if !self.run.settings.probe_at_any_cost => {
                scan.seconds / self.seconds_per_try()
            }
            _ => f64::INFINITY,
        };
        // Ranking by first byte is slow, and a count shows whether all records are drawn anyway.
        let may_be_all = self.population.estimated_records().is_some_and(|n| m >= n / 2);
        let mut scan = match may_be_all && !request.shuffle {
            true => self.spool_and_count(&vec![Route::Scan; self.population.files.len()]),
            false => Vec::new(),
        };
        scan.push(rank);

        let cost = self.probe_cost(m);
        let fits = self.selection_memory(request.shuffle).holds_probe_hits(m);
        if cost.blocks > most_tries || !fits {
            return scan;
        }
        let pass = self.pass(Step::Probe { most_tries }, Vec::new(), 0.0);
        vec![Pass { access: Some(Access::Probe), cost: Some(cost), fallback: scan, ..pass }]
    }
}
