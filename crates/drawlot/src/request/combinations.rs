//! Which parts of a request go together. `docs/designs.md` has the same as tables.

use drawlot_core::{Error, Result};
use drawlot_positions::Algorithm;

use super::builder::Request;
use crate::Measure;
use crate::design::Cut;

impl Request {
    /// Refuses what makes no sense, by the names of the flags.
    pub(crate) fn check(&self, with_rest: bool) -> Result<()> {
        let refuse = |message: String| Err(Error::usage(message));
        let has_measure_column = matches!(self.measure, Some(Measure::Column(_) | Measure::Bases));
        if let Some(message) = self.clash(with_rest) {
            return refuse(message);
        } else if let Some(message) = self.lack() {
            return refuse(message.into());
        } else if self.skip_missing && self.column_flag().is_none() && !has_measure_column {
            return refuse(
                "--skip-missing needs --weight, --by, --key, or a column for --measure".into(),
            );
        }
        self.allocate.iter().try_for_each(|shares| shares.check(self.by.len()))?;
        match (&self.cut, self.shard) {
            (Cut::Probability(p), _) if !(0.0..=1.0).contains(p) => {
                refuse(format!("-p must be between 0 and 1, not {p}"))
            }
            (Cut::Fraction(share), _) if share.exceeds_one() && !self.replace => refuse(format!(
                "--fraction {share} is more than all; write 0.05 or 5%, or add --replace"
            )),
            (_, Some((index, count))) if index >= count => {
                refuse(format!("--shard {index}/{count} does not exist: shards count from 0"))
            }
            (_, Some(_)) if self.seed.is_none() => {
                refuse("--shard needs --seed, so that all shards draw the same sample".into())
            }
            _ => Ok(()),
        }
    }

    /// The request with the format's own `key`, if it has one, and that goes with the other flags.
    pub(crate) fn with_default_key(&self, key: Option<&str>, with_rest: bool) -> Self {
        let keyed = key.filter(|_| self.key.is_empty()).map(|key| self.clone().key(key));
        keyed.filter(|keyed| keyed.clash(with_rest).is_none()).unwrap_or_else(|| self.clone())
    }

    /// Says what one of its flags needs besides.
    fn lack(&self) -> Option<&'static str> {
        let has_counts = matches!(&self.cut, Cut::Shares(shares) if shares.cumulative().is_none());
        let lacks = [
            (
                self.allocate.is_some() && self.by.is_empty(),
                "--allocate needs --by, to name the groups",
            ),
            (
                self.allocate.is_some() && self.cut.amount().is_none(),
                "--allocate needs -n or --total, for the amount that it divides",
            ),
            (
                self.allocate.is_none() && self.min_per_group.or(self.max_repeats).is_some(),
                "--min-per-group and --max-repeats need --allocate",
            ),
            (self.max_repeats == Some(0), "--max-repeats must be at least 1"),
            (
                self.skip > 0 && self.seed.is_none(),
                "--skip needs the --seed of the sample that it goes on from",
            ),
            (
                self.stable && self.key.is_empty(),
                "--stable needs --key, whose hash decides a record's part",
            ),
            (
                self.stable && has_counts,
                "--stable cannot give a part an exact count; give each a percentage",
            ),
        ];
        lacks.into_iter().find_map(|(is_lacking, message)| is_lacking.then_some(message))
    }

    /// Names two flags that do not go together, and says why.
    fn clash(&self, with_rest: bool) -> Option<String> {
        let given = |is_given: bool, flag: &'static str| is_given.then_some(flag);
        let probability = given(matches!(self.cut, Cut::Probability(_)), "-p");
        let all = given(matches!(self.cut, Cut::All), "shuffle");
        let total = given(self.cut.is_total(), "--total");
        let replace = given(self.replace, "--replace");
        let algorithm = given(self.algorithm != Algorithm::Keys, "--algorithm");
        let shard = given(self.shard.is_some(), "--shard");
        let weight = given(self.weight.is_some(), "--weight");
        let key = given(!self.key.is_empty(), "--key");
        let by = given(!self.by.is_empty(), "--by");
        let allocate = given(self.allocate.is_some(), "--allocate");
        let systematic = given(self.systematic, "--systematic");
        let skip = given(self.skip > 0, "--skip");
        let of_a_size = (replace.or(algorithm).or(weight).or(by).or(systematic).or(skip))
            .or(given(self.strict, "--strict"));
        let clashes = [
            (key, given(self.no_key, "--no-key"), "records are drawn either by a key or alone"),
            (key, weight, "the records of one key may have different weights"),
            (key, replace, "a key is drawn once at most"),
            (
                probability,
                of_a_size,
                "it tosses a coin for each record or key, and aims at no size",
            ),
            (all, of_a_size.or(key), "it takes every record once"),
            (total, replace, "a total is the start of a shuffle, which has each record once"),
            (
                self.column_flag().or(total),
                algorithm.or(shard),
                "that chooses positions without looking at the records",
            ),
            (
                given(self.expressions.has_filter(), "--where"),
                algorithm,
                "that chooses positions without looking at the records",
            ),
            (replace, algorithm, "those algorithms draw without replacement"),
            (
                allocate,
                key.or(weight).or(replace).or(systematic),
                "it takes a plain sample of single records from each group",
            ),
            (
                systematic,
                total.or(key).or(replace).or(algorithm).or(shard),
                "it takes a number of distinct records at even steps through all of them",
            ),
            (
                skip,
                allocate.or(systematic).or(algorithm),
                "a larger sample of that kind need not hold a smaller one",
            ),
            (given(self.stable, "--stable"), by, "a key's part depends on its hash alone"),
            (shard, given(with_rest, "--rest"), "a shard reads only its own records"),
            (
                given(self.shard.is_some() && self.shuffle, "--shard with --shuffle"),
                probability.or(replace).or(algorithm),
                "it cuts a number of distinct ranks into equal parts",
            ),
        ];
        let word = |(one, other, why): (Option<&str>, Option<&str>, &str)| {
            Some(format!("{} does not go with {}: {why}", one?, other?))
        };
        clashes.into_iter().find_map(word)
    }
}
