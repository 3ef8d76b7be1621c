//! Which parts of a request go together. The guide has the same as a table.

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
        } else if self.skip_missing && self.column_flag().is_none() && !has_measure_column {
            return refuse(
                "--skip-missing needs --weight, --by, --key, or a column for --measure".into(),
            );
        }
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
        let of_a_size = (replace.or(algorithm).or(weight))
            .or(given(!self.by.is_empty(), "--by"))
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
