//! What is to be drawn. A [`Request`] is made into a [`Design`] once, and nothing below the API looks
//! at a flag.
//!
//! Every design ranks some *units* by a random key, and cuts that order somewhere: among all
//! the units, or in each group.

mod apportion;
mod cut;
mod expressions;
mod outcome;
mod quota;
mod rounds;

use std::ops::Range;
use std::sync::{Arc, Mutex};

pub(crate) use apportion::{Allocating, Claim, Portion, apportion};
pub(crate) use cut::Cut;
use drawlot_core::runtime::lock;
use drawlot_positions::{Algorithm, OnePass};
pub(crate) use expressions::{Expressions, Sightings};
pub(crate) use outcome::{Census, CountedGroup, Outcome};
pub(crate) use quota::Quota;
pub(crate) use rounds::{expected_rounds, next_round};

use crate::{Error, Measure, Request, Result, Seed};

#[derive(Clone)]
pub(crate) struct Design {
    pub(crate) expressions: Expressions,
    /// The names of built-in columns and partitions that the records have as fields of their own.
    pub(crate) own_fields: Vec<String>,
    pub(crate) sightings: Arc<Sightings>,
    /// The passes fill it in, if there is to be a receipt.
    pub(crate) outcome: Option<Arc<Mutex<Outcome>>>,
    /// The columns whose values make one unit of many records. With none, a unit is a record or a pair.
    pub(crate) key: Vec<String>,
    /// The columns of `--by`, whose values name a unit's group.
    pub(crate) group_columns: Vec<String>,
    /// The column of the weights.
    pub(crate) weight: Option<String>,
    /// A record that lacks its weight, its measure, its group or its key is never drawn.
    pub(crate) skips_missing: bool,
    pub(crate) cut: Cut,
    /// What the cut adds up, if it is a total.
    pub(crate) measure: Option<Measure>,
    /// So many of the lowest units, in each group, are left out before the cut begins to count.
    pub(crate) skip: u64,
    /// How the cut is divided among the groups, unless each has all of it.
    pub(crate) allocating: Option<Allocating>,
    pub(crate) method: Method,
    /// The output has the column `_weight`.
    pub(crate) has_weights: bool,
    pub(crate) has_replacement: bool,
    /// The output is in random order, and not in that of the input.
    pub(crate) is_shuffled: bool,
    pub(crate) shard: Option<Shard>,
    pub(crate) seed: Option<Seed>,
    /// Too few records are an error.
    pub(crate) is_strict: bool,
    /// The records that are not drawn are written too.
    pub(crate) has_rest: bool,
    /// The same positions are drawn from further datasets.
    pub(crate) is_paired: bool,
    /// Alignments may be drawn without their mates, and the user has not said that this is meant.
    pub(crate) may_separate_mates: bool,
    /// For the plan and for messages: the flag that makes the draw depend on fields, and the first that asks for more
    /// than a plain sample of `-n` records.
    pub(crate) field_flag: Option<&'static str>,
    pub(crate) special_flag: Option<&'static str>,
}

/// How the drawn units are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// Their positions follow from the seed and n.
    Positions(Algorithm),
    /// They are the start of the seed's order of positions, up to a total of their measures.
    Total,
    /// They are evenly spaced among n, from a start that follows from the seed.
    Systematic,
    /// They are the start of the seed's order of positions in each group, up to its share of the cut.
    Allocated,
    /// Their random keys depend on their fields, so those are read from every record.
    Fields(FieldMethod),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FieldMethod {
    /// The lowest random keys by weight.
    Weighted,
    /// The lowest random keys in each group, by position or by weight.
    Stratified,
    /// Independent draws from each group, which may each be the same record.
    Resampled,
    /// Evenly spaced records of each group, in proportion to any weight.
    Systematic,
    /// Each key with a probability, or to a part of a split, whatever the other keys are.
    EachKey,
    /// The lowest of the distinct keys, among all or in each group.
    DistinctKeys,
}

/// One of several equal parts of a sample.
#[derive(Clone, Copy)]
pub(crate) struct Shard {
    pub(crate) index: u64,
    pub(crate) count: u64,
}

impl Shard {
    /// Its part of the numbers below `total`.
    pub(crate) fn of(self, total: u64) -> Range<u64> {
        let start = |index| (u128::from(total) * u128::from(index) / u128::from(self.count)) as u64;
        start(self.index)..start(self.index + 1)
    }
}

impl Design {
    /// The design of a request that has one dataset and one output.
    pub(crate) fn new(request: &Request) -> Result<Self> {
        Self::with_outputs(request, false, false)
    }

    /// Checks the request, and makes its design.
    pub(crate) fn with_outputs(request: &Request, has_rest: bool, is_paired: bool) -> Result<Self> {
        request.check(has_rest)?;
        let Request { cut, weight, by, key, replace, skip_missing, .. } = request.clone();
        let method = match cut {
            Cut::Probability(_) if !key.is_empty() => Method::Fields(FieldMethod::EachKey),
            _ if request.stable => Method::Fields(FieldMethod::EachKey),
            _ if !key.is_empty() => Method::Fields(FieldMethod::DistinctKeys),
            _ if request.allocate.is_some() => Method::Allocated,
            _ if request.systematic && request.column_flag().is_none() => Method::Systematic,
            _ if request.systematic => Method::Fields(FieldMethod::Systematic),
            Cut::Total(_) if request.column_flag().is_none() => Method::Total,
            _ if request.column_flag().is_none() => Method::Positions(request.algorithm),
            _ if replace => Method::Fields(FieldMethod::Resampled),
            _ if !by.is_empty() => Method::Fields(FieldMethod::Stratified),
            _ => Method::Fields(FieldMethod::Weighted),
        };
        Ok(Self {
            expressions: request.expressions.clone(),
            own_fields: request
                .context
                .as_ref()
                .map_or(Vec::new(), |context| context.own_fields.clone()),
            sightings: Arc::default(),
            outcome: request.receipt.as_ref().map(|_| Arc::default()),
            // Under `--paired`, the mates are in the other datasets.
            may_separate_mates: !is_paired && !request.no_key,
            key,
            group_columns: by,
            weight,
            skips_missing: skip_missing,
            cut,
            measure: request.measure.clone(),
            skip: request.skip,
            allocating: request.allocate.clone().map(|shares| Allocating {
                shares,
                min_per_group: request.min_per_group.unwrap_or(0),
                max_repeats: request.max_repeats.unwrap_or(1),
            }),
            method,
            has_weights: false,
            has_replacement: replace,
            is_shuffled: request.shuffle,
            shard: request.shard.map(|(index, count)| Shard { index, count }),
            seed: request.seed,
            is_strict: request.strict,
            has_rest,
            is_paired,
            field_flag: request.column_flag(),
            special_flag: request.special_flag(),
        })
    }

    /// The same design for an output that `has_weights`, or has none. It fails if they would not be exact.
    pub(crate) fn with_weights(&self, has_weights: bool) -> Result<Self> {
        let is_successive = self.weight.is_some()
            && matches!(
                self.method,
                Method::Fields(FieldMethod::Weighted | FieldMethod::Stratified)
            );
        let refusal = match self.cut {
            _ if !has_weights => None,
            Cut::Total(_) => Some(
                "under --total, a record's probability depends on the measures of all the others; draw with -n",
            ),
            Cut::Shares(_) => Some(
                "a split draws several samples; draw one with `sample`, and the others with --rest",
            ),
            _ if is_successive => Some(
                "successive draws by --weight have no exact probabilities; add --systematic, which has",
            ),
            _ => None,
        };
        match refusal {
            Some(why) => Err(Error::usage(format!("there is no _weight here: {why}"))),
            None => Ok(Self { has_weights, ..self.clone() }),
        }
    }

    /// The places in the seed's order of the draws from `n` units, if there are enough.
    pub(crate) fn draws_among(&self, n: u64) -> Range<u64> {
        self.skip..self.skip.saturating_add(self.cut.of(n))
    }

    /// The part of those places that a shuffled shard takes. Any other takes a part of the positions instead.
    pub(crate) fn places_among(&self, n: u64) -> Range<u64> {
        let Range { start, end } = self.draws_among(n);
        let drawn = end.min(n).saturating_sub(start);
        let share = if self.is_shuffled { self.shard_of(drawn) } else { 0..drawn };
        start + share.start..start + share.end
    }

    /// The inverse of the expected copies of each of `n` units, in a design that treats all alike.
    pub(crate) fn weight_among(&self, n: u64) -> f64 {
        let Range { start, end } = self.draws_among(n);
        match self.cut {
            Cut::Probability(p) => 1.0 / p,
            Cut::All => 1.0,
            _ if self.has_replacement => n as f64 / (end - start) as f64,
            _ => n as f64 / end.min(n).saturating_sub(start) as f64,
        }
    }

    /// Whether the lowest of the matches are found without listing them all, in a design by position.
    pub(crate) fn ranks_matches(&self) -> bool {
        let is_plain =
            !self.has_replacement && !self.has_weights && self.method != Method::Systematic;
        self.has_filter() && matches!(self.cut, Cut::Num(_)) && is_plain
    }

    /// Whether a pass lists each draw with its key for a shuffle, so that a position may come more than once.
    pub(crate) fn lists_repeats(&self) -> bool {
        matches!(self.method, Method::Fields(FieldMethod::Resampled) | Method::Allocated)
    }

    /// The share of `n` records that a draw by position is expected to pick. A shard that is not
    /// shuffled picks this share of its own part of them.
    pub(crate) fn density(&self, n: u64) -> f64 {
        let mut density = self.cut.of(n) as f64 / n.max(1) as f64;
        if self.has_replacement {
            density = -(-density).exp_m1();
        }
        if self.is_shuffled {
            density /= self.shard.map_or(1, |shard| shard.count) as f64;
        }
        density.min(1.0)
    }

    /// The draw as an algorithm that needs no n, if it can be one.
    pub(crate) fn one_pass(&self, seed: drawlot_positions::Seed) -> Option<OnePass> {
        let (Method::Positions(algorithm), &Cut::Num(m)) = (self.method, &self.cut) else {
            return None;
        };
        OnePass::new(algorithm, m, seed).filter(|_| !self.has_rest && self.shard.is_none())
    }

    /// Whether a record's measure may be found from its bytes. In a table, `bases` may turn out to be a column.
    pub(crate) fn may_measure_records(&self) -> bool {
        matches!(self.measure, Some(Measure::Bytes | Measure::Bases))
    }

    /// Whether the fields of every record are read, and not only those of the candidates.
    pub(crate) fn reads_every_record(&self) -> bool {
        let needs_sizes = |own: &Allocating| own.shares.named().is_none() || self.has_weights;
        matches!(self.method, Method::Fields(_))
            || self.skips_missing
            || self.allocating.as_ref().is_some_and(needs_sizes)
    }

    /// The part of `total` places that its shard takes. Without a shard, that is all of them.
    pub(crate) fn shard_of(&self, total: u64) -> Range<u64> {
        self.shard.map_or(0..total, |shard| shard.of(total))
    }

    /// Lets `note` add to the outcome, if a receipt needs one.
    pub(crate) fn note(&self, note: impl FnOnce(&mut Outcome)) {
        if let Some(outcome) = &self.outcome {
            note(&mut lock(outcome));
        }
    }

    pub(crate) fn has_filter(&self) -> bool {
        self.expressions.has_filter()
    }

    /// The names of the columns that its flags give.
    pub(crate) fn column_names(&self) -> impl Iterator<Item = &String> + Clone {
        let measure =
            if let Some(Measure::Column(name)) = &self.measure { Some(name) } else { None };
        self.key.iter().chain(&self.group_columns).chain(&self.weight).chain(measure)
    }

    /// What the cut counts, for messages.
    pub(crate) fn units(&self) -> &'static str {
        if self.key.is_empty() { "records" } else { "keys" }
    }

    /// What a quota is one of, for messages.
    pub(crate) fn quota_name(&self) -> String {
        self.measure.as_ref().map_or(self.units().into(), ToString::to_string)
    }

    /// What a message adds to a number of units, to say which count.
    pub(crate) fn qualifier(&self) -> &'static str {
        match (self.has_filter(), self.skip > 0) {
            (true, true) => " under --where and after --skip",
            (true, false) => " under --where",
            (false, true) => " after --skip",
            (false, false) => "",
        }
    }

    /// Says that more was `asked` for than is `there`. The `verb` is "there are" or "it has".
    pub(crate) fn too_few(
        &self,
        asked: impl std::fmt::Display,
        verb: &str,
        there: impl std::fmt::Display,
    ) -> String {
        let condition = if self.weight.is_some() { " with a weight above 0" } else { "" };
        format!(
            "{asked} {} were asked for, but {verb} {there}{condition}{}",
            self.quota_name(),
            self.qualifier()
        )
    }
}
