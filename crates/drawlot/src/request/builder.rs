//! What to draw.

use std::path::PathBuf;
use std::sync::Arc;

use drawlot_positions::Algorithm;

use super::measure::Measure;
use crate::cluster::Context;
use crate::design::{Cut, Expressions};
use crate::{Allocation, Fraction, Seed};

/// What to draw. Each method matches the command's flag of the same name.
///
/// A column is a header name, a column number from 1, a JSON field such as `a.b`, a
/// [computed](Self::computed) column, or a built-in one such as `_file`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Request {
    pub(crate) cut: Cut,
    /// What the cut adds up, if it is a total.
    pub(crate) measure: Option<Measure>,
    pub(crate) seed: Option<Seed>,
    pub(crate) shuffle: bool,
    pub(crate) replace: bool,
    pub(crate) strict: bool,
    pub(crate) weight: Option<String>,
    pub(crate) skip_missing: bool,
    pub(crate) by: Vec<String>,
    pub(crate) key: Vec<String>,
    pub(crate) no_key: bool,
    pub(crate) allocate: Option<Allocation>,
    pub(crate) min_per_group: Option<u64>,
    pub(crate) max_repeats: Option<u64>,
    pub(crate) systematic: bool,
    pub(crate) skip: u64,
    /// A split goes by each key's hash alone.
    pub(crate) stable: bool,
    pub(crate) algorithm: Algorithm,
    pub(crate) shard: Option<(u64, u64)>,
    pub(crate) expressions: Expressions,
    pub(crate) receipt: Option<PathBuf>,
    /// What a worker of a cluster must know of the whole population.
    pub(crate) context: Option<Arc<Context>>,
}

impl Request {
    pub(crate) fn new(cut: Cut) -> Self {
        Self {
            cut,
            measure: None,
            seed: None,
            shuffle: false,
            replace: false,
            strict: false,
            weight: None,
            skip_missing: false,
            by: Vec::new(),
            key: Vec::new(),
            no_key: false,
            allocate: None,
            min_per_group: None,
            max_repeats: None,
            systematic: false,
            skip: 0,
            stable: false,
            algorithm: Algorithm::Keys,
            shard: None,
            expressions: Expressions::default(),
            receipt: None,
            context: None,
        }
    }

    /// Exactly `m` records; or all, with a warning, if there are fewer.
    pub fn num(m: u64) -> Self {
        Self::new(Cut::Num(m))
    }

    /// Exactly this share of the records, halves rounded up.
    pub fn fraction(fraction: Fraction) -> Self {
        Self::new(Cut::Fraction(fraction))
    }

    /// Each record independently, with probability `p`.
    pub fn probability(p: f64) -> Self {
        Self::new(Cut::Probability(p))
    }

    /// The shortest start of the seed's shuffle whose measures add up to `amount`; or all the records,
    /// with a warning, if they add up to less. The last record drawn tends to be a long one.
    pub fn total(amount: u64, measure: Measure) -> Self {
        Self { measure: Some(measure), ..Self::new(Cut::Total(amount)) }
    }

    /// A [`total`](Self::total) of as many bases as cover a genome `depth` times.
    pub fn coverage(depth: Fraction, genome_size: u64) -> Self {
        Self::total(depth.of_rounded_up(genome_size), Measure::Bases)
    }

    /// Every record. With [`shuffle`](Self::shuffle), this is the `shuffle` command.
    pub fn all() -> Self {
        Self::new(Cut::All)
    }

    /// Without a seed, one comes from the system, and the [`Stats`](crate::Stats) give it.
    pub fn seed(mut self, seed: impl Into<Seed>) -> Self {
        self.seed = Some(seed.into());
        self
    }

    /// Random order instead of input order.
    pub fn shuffle(mut self, yes: bool) -> Self {
        self.shuffle = yes;
        self
    }

    /// With replacement: a record may be drawn many times, and m may exceed n.
    pub fn replace(mut self, yes: bool) -> Self {
        self.replace = yes;
        self
    }

    /// Too few records are an error instead of a warning.
    pub fn strict(mut self, yes: bool) -> Self {
        self.strict = yes;
        self
    }

    /// Successive draws, each in proportion to this column among the records that are left.
    pub fn weight(mut self, column: impl Into<String>) -> Self {
        self.weight = Some(column.into());
        self
    }

    /// Passes over the records whose weight or measure is empty, `NA`, null or absent, and those that
    /// lack the field of a group or a key. A warning says how many there are.
    pub fn skip_missing(mut self, yes: bool) -> Self {
        self.skip_missing = yes;
        self
    }

    /// The number, fraction or total applies to each group of records that agree in this column.
    pub fn by(self, column: impl Into<String>) -> Self {
        self.by_columns([column])
    }

    /// As [`by`](Self::by), for records that agree in all these columns.
    pub fn by_columns(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.by = columns.into_iter().map(Into::into).collect();
        self
    }

    /// Makes the number or the total that of all the [groups](Self::by) together, and divides it among them.
    ///
    /// ```
    /// use drawlot::{Dataset, Input, Options, Output, Request};
    ///
    /// let table = Input::bytes(&b"source\nweb\nweb\nweb\nwiki\n"[..], "corpus.csv");
    /// let request = Request::num(4).by("source").allocate("web=25%,wiki=75%".parse()?).max_repeats(3);
    /// let mut sample = Vec::new();
    /// Dataset::open(table, &Options::new())?.sample(&request, Output::writer(&mut sample))?;
    /// assert_eq!(sample, b"source\nweb\nwiki\nwiki\nwiki\n");
    /// # Ok::<(), drawlot::Error>(())
    /// ```
    pub fn allocate(mut self, shares: Allocation) -> Self {
        self.allocate = Some(shares);
        self
    }

    /// In an [allocation](Self::allocate), a group whose share is below `amount` is raised to it.
    pub fn min_per_group(mut self, amount: u64) -> Self {
        self.min_per_group = Some(amount);
        self
    }

    /// In an [allocation](Self::allocate), a group that is short may be used up to this many `times`: whole
    /// rounds first, and then a sample.
    pub fn max_repeats(mut self, times: u64) -> Self {
        self.max_repeats = Some(times);
        self
    }

    /// Takes records at even steps from a random start. With a [`weight`](Self::weight), each is included in
    /// exact proportion to that, or with certainty if it is too heavy for that.
    pub fn systematic(mut self, yes: bool) -> Self {
        self.systematic = yes;
        self
    }

    /// Leaves out the seed's first `draws`, in each group if there are any. So it tops up an earlier sample.
    pub fn skip(mut self, draws: u64) -> Self {
        self.skip = draws;
        self
    }

    /// Draws this column's values, each with all its records. The number, fraction or probability is
    /// then one of values. For one seed, a probability draws the same values from every file.
    ///
    /// In BAM, SAM, FASTQ and FASTA, `name` is the read's name. BAM has that key unless told otherwise.
    pub fn key(self, column: impl Into<String>) -> Self {
        self.key_columns([column])
    }

    /// As [`key`](Self::key), for the values of all these columns together, in this order.
    pub fn key_columns(mut self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.key = columns.into_iter().map(Into::into).collect();
        self
    }

    /// Draws single alignments of BAM or SAM, with no warning that this parts them from their mates.
    pub fn no_key(mut self, yes: bool) -> Self {
        self.no_key = yes;
        self
    }

    /// Draws only from the records for which this SQL `condition` is true, as `--where` does. If it is
    /// called again, a record must meet both conditions.
    ///
    /// ```
    /// use drawlot::{Dataset, Input, Options, Output, Request};
    ///
    /// let table = "name,age\nada,36\nbob,\ncy,17\n";
    /// let mut people = Dataset::open(Input::bytes(table.as_bytes(), "people.csv"), &Options::new())?;
    /// let mut sample = Vec::new();
    /// people.sample(&Request::num(1).filter("age >= 18"), Output::writer(&mut sample))?;
    /// assert_eq!(sample, b"name,age\nada,36\n");
    /// # Ok::<(), drawlot::Error>(())
    /// ```
    pub fn filter(mut self, condition: impl Into<String>) -> Self {
        self.expressions.conditions.push(condition.into());
        self
    }

    /// Gives the value of an SQL `expression` a name, as `--let` does. That name serves wherever one of a
    /// column does, and in the expressions of later calls.
    pub fn computed(mut self, name: impl Into<String>, expression: impl Into<String>) -> Self {
        self.expressions.computed.push((name.into(), expression.into()));
        self
    }

    /// Another way to choose the positions. Each gives a seed a different sample.
    pub fn algorithm(mut self, algorithm: Algorithm) -> Self {
        self.algorithm = algorithm;
        self
    }

    /// Only part `index` (from 0) of `count`. For one seed, the parts in order are the whole sample.
    pub fn shard(mut self, index: u64, count: u64) -> Self {
        self.shard = Some((index, count));
        self
    }

    /// Also writes a receipt to this path, from which [`replay`](crate::replay) draws the same bytes again.
    /// It appears together with the outputs. [`explain`](crate::Dataset::explain) writes one that pins the
    /// files and the seed, and draws nothing.
    pub fn receipt(mut self, path: impl Into<PathBuf>) -> Self {
        self.receipt = Some(drawlot_blocks::respell(path.into()));
        self
    }

    /// The flag that makes the draw depend on what the records hold, if one does.
    pub(crate) fn column_flag(&self) -> Option<&'static str> {
        let flags = [
            (self.weight.is_some(), "--weight"),
            (!self.by.is_empty(), "--by"),
            (!self.key.is_empty(), "--key"),
        ];
        flags.iter().find(|flag| flag.0).map(|flag| flag.1)
    }

    /// The first flag that asks for more than a plain sample of `-n` records, if one does.
    pub(crate) fn special_flag(&self) -> Option<&'static str> {
        let flags = [
            (!matches!(self.cut, Cut::Num(_)), self.cut.flag()),
            (self.replace, "--replace"),
            (self.systematic, "--systematic"),
            (self.algorithm != Algorithm::Keys, "--algorithm"),
            (self.shard.is_some(), "--shard"),
            (self.expressions.has_filter(), "--where"),
        ];
        flags.iter().find(|flag| flag.0).map(|flag| flag.1).or(self.column_flag())
    }
}
