//! Chooses the passes of a sample. Every choice gives a seed the same records, except probing.

use drawlot_core::runtime::SpillMemory;
use drawlot_core::source::{Column, Facts, Part, Route, SecondPass, StoredColumns, Work};
use drawlot_positions::OnePass;

use super::planner::{Expected, NEARLY_A_SCAN};
use super::{Pass, PicksFrom, Plan, Planner, RankBy, Step};
use crate::consume::Columns;
use crate::design::{Cut, Design, FieldMethod, Method, expected_rounds};
use crate::population::catalog::Staleness;
use crate::population::{Member, Taking};
use crate::{Access, Algorithm, Cost, Error, Measure, Result};

/// Nothing shows beforehand how many records the total of a column takes. This is the guess.
const RECORDS_IN_TOTAL: f64 = 1000.0;

/// Nor does anything show how many groups there are.
const GROUPS: f64 = 10.0;
/// Up to this share of the keys, keeping their records costs less than a second pass does.
const SMALL_SHARE: f64 = 0.25;

impl Planner<'_> {
    pub(crate) fn sample(&self, design: &Design) -> Result<Plan> {
        let probes = self.should_probe(design)?;
        // A misspelt column is reported before any pass has run.
        let fields = &Columns::of(design, self.population)?.program.read[..];
        let mut passes = match design.method {
            _ if probes => self.by_probing(design),
            Method::Fields(method) => self.by_fields(design, method, fields),
            Method::Total => self.to_quota(design, fields),
            Method::Allocated => self.allocating(design, fields),
            _ if design.has_filter() => self.among_matches(design, fields)?,
            Method::Positions(_) | Method::Systematic => self.by_position(design)?,
        };
        // The default generator of positions needs no memory, but the other algorithms may.
        let needs_memory = |pass: &Pass| match pass.step {
            Step::Rank { by: RankBy::Fields(FieldMethod::EachKey), .. } => false,
            Step::Rank { .. } | Step::ShareOfKeys | Step::Probe { .. } => true,
            Step::Take(PicksFrom::Seed) => {
                !matches!(design.method, Method::Positions(Algorithm::Keys) | Method::Systematic)
            }
            _ => false,
        };
        let memory = self.selection_memory(design.is_shuffled && passes.iter().any(needs_memory));
        for pass in &mut passes {
            let fallback = pass.fallback.iter_mut().filter(|pass| needs_memory(pass));
            fallback.for_each(|pass| pass.memory = memory);
            if pass.step == Step::Match {
                pass.memory = self.spill_memory.for_indexes();
            } else if needs_memory(pass) {
                pass.memory = memory;
                pass.spill = self.spill_of_selection(design, pass);
            }
        }
        Ok(self.finish(passes, design.is_shuffled.then(|| (memory, self.expected_output(design)))))
    }

    /// Takes from a further dataset of `--paired` the share `density` that the first one gave.
    pub(crate) fn follow(&self, design: &Design, density: f64) -> Plan {
        let density = if design.has_rest { 1.0 } else { density };
        let expected = Expected { density, is_scattered: design.shard.is_none() };
        // How often each record is drawn with replacement depends on n.
        let passes = self.take(PicksFrom::List, expected, design.has_replacement);
        let order = || (self.spill_memory.for_one_pass(), self.expected_output(design));
        self.finish(passes, design.is_shuffled.then(order))
    }

    fn selection_memory(&self, is_beside_ordering: bool) -> SpillMemory {
        if is_beside_ordering {
            self.spill_memory.for_two_passes()
        } else {
            self.spill_memory.for_one_pass()
        }
    }

    /// What a pass that takes this sample's records can expect.
    pub(super) fn expected(&self, design: &Design) -> Expected {
        let drawn = self.expected_draws(design);
        if design.has_rest { Expected { density: 1.0, ..drawn } } else { drawn }
    }

    /// About how many records the sample has, repeats included.
    pub(super) fn expected_output(&self, design: &Design) -> f64 {
        let n = self.population.estimated_records().unwrap_or(0);
        let may_repeat = design.allocating.as_ref().is_some_and(|own| own.max_repeats > 1);
        match design.has_replacement || may_repeat && !design.cut.is_total() {
            true => design.cut.of(n) as f64,
            false => self.expected_draws(design).density * n as f64,
        }
    }

    /// What can be expected of the drawn records alone.
    fn expected_draws(&self, design: &Design) -> Expected {
        let known = self.population.facts().filter_map(|facts| facts.estimated_records());
        let n = known.sum::<u64>() / self.population.stride;
        let density = match (&design.cut, &design.measure) {
            (&Cut::Total(amount), Some(measure)) => {
                let (amount, length) = (amount as f64, self.population.record_length());
                let records = match measure {
                    Measure::Bytes => amount / length,
                    Measure::Bases => 2.0 * amount / length,
                    Measure::Column(_) => RECORDS_IN_TOTAL,
                };
                (records / n.max(1) as f64).min(1.0)
            }
            (Cut::Num(_), _) if !design.group_columns.is_empty() && design.allocating.is_none() => {
                (GROUPS * design.density(n)).min(1.0)
            }
            _ => design.density(n),
        };
        Expected { density, is_scattered: design.shard.is_none() }
    }

    /// The designs in which a record's rank follows from the seed and its position.
    fn by_position(&self, design: &Design) -> Result<Vec<Pass>> {
        let expected = self.expected(design);
        let is_counted = self.population.records()?.is_some();
        self.check_shard(design)?;
        let memory = self.selection_memory(design.is_shuffled).for_one_pass_algorithm().0 as u128;
        // Besides the algorithm's own memory, there is a list of up to m evicted records.
        let fits =
            |algorithm: OnePass| algorithm.bytes() + 16 * u128::from(design.cut.of(0)) <= memory;
        // Weights need n before the first record is written.
        let may_rank = !is_counted && !design.has_weights;
        if may_rank && design.one_pass(0.into()).is_some_and(fits) {
            let step = Step::Rank { by: RankBy::OnePass, keeps_records: true };
            return Ok(vec![self.pass(step, self.routes(expected, false), expected.density)]);
        }
        if may_rank && design.special_flag.is_none() && !design.has_rest {
            // If the candidates will not fit in memory, count first and read the files twice. Pipes
            // and compressed files spill instead, because a second pass costs more than that.
            let fits = self
                .spill_memory
                .holds_candidates(design.draws_among(0).end, self.population.record_length());
            let is_costly =
                self.population.facts().any(|facts| facts.second_pass != SecondPass::Cheap);
            if (fits || is_costly) && !self.is_quicker_counted(expected) {
                let step = Step::Rank { by: RankBy::Position, keeps_records: true };
                return Ok(vec![self.pass(step, self.routes(expected, false), expected.density)]);
            }
        }
        let needs_n = !matches!(design.cut, Cut::Probability(_) | Cut::All);
        let mut passes = self.take(PicksFrom::Seed, expected, needs_n);
        // A shard that is not shuffled is one run of positions, so it fetches from a part of the files.
        if let Some(shard) = design.shard.filter(|_| !design.is_shuffled) {
            let [start, end] =
                [shard.index, shard.index + 1].map(|index| index as f64 / shard.count as f64);
            let taking = Taking { part: Part { start, end }, ..self.taking(expected.density) };
            passes[0].cost = self.population.cost(&passes[0].routes, taking);
        }
        Ok(passes)
    }

    fn check_shard(&self, design: &Design) -> Result<()> {
        let staleness = self.population.staleness;
        // Even if n is known, other shards may have run before the folder changed.
        if design.shard.is_none()
            || self.population.records()?.is_some() && staleness < Staleness::OutOfDate
        {
            Ok(())
        } else if staleness > Staleness::Fresh {
            // The request is sound, and it is the data that has changed.
            Err(self.population.placed(Error::index(
                "--shard needs a catalog that is up to date; run `drawlot index --catalog`, and then every shard again",
            )))
        } else {
            Err(Error::usage(
                "--shard needs indexed or fixed-width input; run `drawlot index` first",
            ))
        }
    }

    /// The designs by position, among the records that match a filter of these `fields`.
    fn among_matches(&self, design: &Design, fields: &[Column]) -> Result<Vec<Pass>> {
        self.check_shard(design)?;
        let (expected, is_in_parts) =
            (self.expected(design), design.is_shuffled && design.shard.is_some());
        Ok(match design.cut {
            _ if design.ranks_matches() => self.to_quota(design, fields),
            // Each record is drawn or not whatever the others are, so only the picks are tested.
            Cut::Probability(_) | Cut::All if !is_in_parts => {
                self.take(PicksFrom::Seed, expected, false)
            }
            _ => {
                let listing = self.ranking(design, Step::Match, self.scans(), 1.0, fields);
                let take = self.pass(
                    Step::Take(PicksFrom::Seed),
                    self.routes(expected, false),
                    expected.density,
                );
                self.spool().into_iter().chain([listing, take]).collect()
            }
        })
    }

    /// The routes by which a round reads these `fields` of the share `density` of the records, and its seconds.
    pub(crate) fn round(
        &self,
        design: &Design,
        fields: &[Column],
        density: f64,
    ) -> (Vec<Route>, f64) {
        let routes = self.routes(Expected { density, is_scattered: true }, false);
        let pass = self.ranking(design, Step::Match, routes, density, fields);
        (pass.routes, pass.cost.map_or(0.0, |cost| cost.seconds))
    }

    fn can_walk_in_rounds(&self, design: &Design, fields: &[Column]) -> bool {
        let can_fetch = |facts: Facts| facts.lookup.access().is_some() || facts.records == Some(0);
        self.access != Access::Scan
            && !design.reads_every_record()
            && (self.population.facts().all(can_fetch) || self.reads_nothing(design, fields))
    }

    /// The lowest positions of each group, up to its share of a quota.
    fn allocating(&self, design: &Design, fields: &[Column]) -> Vec<Pass> {
        let (in_rounds, expected) =
            (self.can_walk_in_rounds(design, fields), self.expected_draws(design));
        let (routes, density) = if in_rounds {
            (self.routes(expected, false), expected.density)
        } else {
            (self.scans(), 1.0)
        };
        let step = Step::Rank { by: RankBy::Allocation { in_rounds }, keeps_records: false };
        self.rank(design, self.ranking(design, step, routes, density, fields))
    }

    /// As many of the lowest positions as fill a quota. Only the candidates are tested and measured, unless
    /// the records that have no measure must be counted.
    fn to_quota(&self, design: &Design, fields: &[Column]) -> Vec<Pass> {
        let in_rounds = self.can_walk_in_rounds(design, fields);
        let by = if in_rounds { RankBy::Rounds } else { RankBy::Position };
        let expected = self.expected_draws(design);
        let keeps_records = !in_rounds
            && !design.has_rest
            && design.shard.is_none()
            && self.fields_cost_whole_records(design, fields);
        let (routes, density) = match design.reads_every_record() {
            true => (self.scans(), 1.0),
            false => (self.routes(expected, false), expected.density),
        };
        self.rank(
            design,
            self.ranking(design, Step::Rank { by, keeps_records }, routes, density, fields),
        )
    }

    /// The designs in which a record's rank depends on these `fields`, so that every record is read.
    fn by_fields(&self, design: &Design, method: FieldMethod, fields: &[Column]) -> Vec<Pass> {
        let (cut, has_groups) = (&design.cut, !design.group_columns.is_empty());
        // A second pass takes the records if most would be candidates, or all are written.
        let is_worth_keeping = match method {
            // Only a pass that takes known picks can give a record its own weight, or tell that it has none.
            FieldMethod::EachKey => !(design.has_weights && design.has_rest),
            _ if design.has_rest || design.has_weights => false,
            FieldMethod::Stratified => matches!(cut, Cut::Num(_)),
            FieldMethod::Weighted | FieldMethod::DistinctKeys => {
                cut.quota().is_some() && !has_groups
            }
            FieldMethod::Resampled | FieldMethod::Systematic => false,
        };
        let has_records = self.fields_cost_whole_records(design, fields);
        let step = Step::Rank {
            by: RankBy::Fields(method),
            keeps_records: is_worth_keeping && has_records,
        };
        let mut passes = self.rank(design, self.ranking(design, step, self.scans(), 1.0, fields));
        let is_small_share = matches!(cut, Cut::Fraction(share) if share.to_f64() <= SMALL_SHARE);
        if is_small_share
            && method == FieldMethod::DistinctKeys
            && !has_groups
            && !design.has_rest
            && !design.has_weights
            && design.skip == 0
            && has_records
        {
            let fallback =
                passes.split_off(passes.iter().take_while(|pass| pass.step == Step::Spool).count());
            passes.push(Pass { fallback, ..self.pass(Step::ShareOfKeys, self.scans(), 1.0) });
        }
        passes
    }

    /// Whether reading these fields of the files costs as much as reading their whole records.
    fn fields_cost_whole_records(&self, design: &Design, fields: &[Column]) -> bool {
        if self.reads_nothing(design, fields) {
            return false;
        }
        let share = |columns: &StoredColumns| columns.share();
        let of_fields = self.population.schema.stored_columns(fields, false);
        of_fields.as_ref().map(share) >= self.record_columns.as_ref().map(share)
    }

    /// Whether the design goes only by built-in columns, which counted files give without being read.
    fn reads_nothing(&self, design: &Design, fields: &[Column]) -> bool {
        let is_counted = |file: &Member| file.facts().records.is_some() && !file.is_stream();
        fields.is_empty()
            && !design.may_measure_records()
            && self.population.stride == 1
            && self.population.files.iter().all(is_counted)
    }

    /// A pass that reads these `fields` of the share `density` of the records.
    pub(super) fn ranking(
        &self,
        design: &Design,
        step: Step,
        routes: Vec<Route>,
        density: f64,
        fields: &[Column],
    ) -> Pass {
        let keeps_records = matches!(step, Step::Rank { keeps_records: true, .. });
        if self.reads_nothing(design, fields) && !keeps_records {
            return self.pass(step, vec![Route::Skip; routes.len()], 0.0);
        }
        let wants_records = fields.is_empty() || keeps_records;
        let columns = self.population.schema.stored_columns(fields, wants_records);
        let taking = |density| Taking { columns: columns.as_ref(), ..self.taking(density) };
        let mut pass = self.pass_taking(step, routes, taking(density));
        if let Step::Rank { by: RankBy::Rounds | RankBy::Allocation { in_rounds: true }, .. } = step
        {
            let n = self.population.records_at_least().max(1) as f64;
            let cost = |density| self.population.cost(&pass.routes, taking(density));
            let mut rounds: Vec<_> =
                expected_rounds(density * n).map(|records| cost(records / n)).collect();
            let seconds = |cost: Option<Cost>| cost.map_or(0.0, |cost| cost.seconds);
            if let Some(last) =
                rounds.iter().position(|&own| seconds(own) > NEARLY_A_SCAN * seconds(cost(1.0)))
            {
                rounds.splice(last.., [cost(1.0)]);
            }
            pass.cost = Cost::total(rounds);
        }
        pass
    }

    /// The pass that ranks records, with those that it needs.
    fn rank(&self, design: &Design, rank: Pass) -> Vec<Pass> {
        if matches!(rank.step, Step::Rank { keeps_records: true, .. }) {
            return vec![rank];
        }
        // A fraction by weight must first be turned into a number.
        let needs_n =
            design.method == Method::Fields(FieldMethod::Weighted) && design.cut.quota().is_none();
        // A shard is a part of what has been ranked.
        let from = if design.shard.is_some() { PicksFrom::Seed } else { PicksFrom::List };
        let counts = needs_n && !design.has_filter();
        let mut passes = self.take(from, self.expected(design), counts);
        let listing = (needs_n && !counts).then(|| Pass { step: Step::Match, ..rank.clone() });
        passes.splice(passes.len() - 1..passes.len() - 1, listing.into_iter().chain([rank]));
        if !counts {
            passes.splice(..0, self.spool());
        }
        passes
    }

    /// Why probing could not give this sample exactly, if it could not.
    pub(super) fn why_not_probe(&self, design: &Design) -> Option<String> {
        let other_outputs = (design.has_rest || design.is_paired).then_some("--rest or --paired");
        let rewriting = self.population.rewrites_records().then_some("records that are rewritten");
        if let Some(flag) = design.special_flag.or(other_outputs).or(rewriting) {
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
    fn should_probe(&self, design: &Design) -> Result<bool> {
        let seed = design.seed;
        if self.access == Access::Probe || seed.is_some_and(|seed| seed.probes) {
            return match (self.why_not_probe(design), self.access) {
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
            || self.run.settings.limits_records()
            || self.why_not_probe(design).is_some()
        {
            return Ok(false);
        }
        let uncounted = self.population.files.iter().filter(|file| file.facts().records.is_none());
        let scan =
            Cost::total(uncounted.map(|file| file.cost(Work::Scan, None, &self.run.workers)));
        let probing = self.probe_cost(design.cut.of(0)).seconds + self.seconds_per_try();
        Ok(scan.is_some_and(|scan| probing < scan.seconds))
    }

    /// On average, one byte in each record's length starts a record.
    fn expected_tries(&self, m: u64) -> f64 {
        m as f64 * self.population.record_length()
    }

    /// Each try reads a block, and each record that is found is then read.
    pub(super) fn probe_cost(&self, m: u64) -> Cost {
        let tries = self.expected_tries(m);
        Cost::new(tries + m as f64, tries * self.seconds_per_try())
    }

    fn seconds_per_try(&self) -> f64 {
        let files = self.population.files.iter();
        files.filter_map(|file| file.seconds_per_try().ok()).fold(0.0, f64::max)
    }

    /// Probing, with the scan that gives the same sample as its fallback. If that scan is sure to
    /// be needed, it is the whole plan.
    fn by_probing(&self, design: &Design) -> Vec<Pass> {
        let m = design.draws_among(0).end;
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
        let mut scan = match may_be_all && !design.is_shuffled {
            true => self.spool_and_count(&vec![Route::Scan; self.population.files.len()]),
            false => Vec::new(),
        };
        scan.push(rank);

        let cost = self.probe_cost(m);
        let fits = self.selection_memory(design.is_shuffled).holds_probe_hits(m);
        // Only a scan holds the records that are not drawn to `--max-record-size`.
        if self.expected_tries(m) > most_tries || !fits || self.run.settings.limits_records() {
            return scan;
        }
        let pass = self.pass(Step::Probe { most_tries }, Vec::new(), 0.0);
        vec![Pass { access: Some(Access::Probe), cost: Some(cost), fallback: scan, ..pass }]
    }
}
