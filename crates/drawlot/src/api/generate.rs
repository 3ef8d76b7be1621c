//! Synthetic data sets, for trying things out and for benchmarks.

use std::fmt;
use std::str::FromStr;
use std::time::Instant;

use drawlot_core::records::Record;
use drawlot_core::runtime::Run;
use drawlot_core::settings::{Separator, choose};

use crate::formats::{LONGEST_SYNTHETIC, RecordMaker, synthetic_writer};
use crate::{Error, Format, Fraction, Options, Output, Phase, Result, Seed, Stats, output};

/// How the lengths of generated records vary about their mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Distribution {
    /// Not at all.
    Fixed,
    /// Evenly, from half the mean to one and a half times it.
    #[default]
    Uniform,
    /// Exponentially.
    Exponential,
    /// With a heavy tail: Pareto, of shape 1.5.
    Pareto,
}

impl Distribution {
    /// Every choice.
    pub const ALL: &'static [Self] = &[Self::Fixed, Self::Uniform, Self::Exponential, Self::Pareto];

    /// The name that its flag takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fixed => "fixed",
            Self::Uniform => "uniform",
            Self::Exponential => "exponential",
            Self::Pareto => "pareto",
        }
    }
}

impl fmt::Display for Distribution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Distribution {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        choose("distribution", Self::ALL, name)
    }
}

/// A data set that follows from a seed. Every record starts with its own number. Tables and JSON Lines
/// have the columns `id`, `group`, `weight` and `text`.
#[derive(Clone, Debug)]
#[must_use]
pub struct Synthetic {
    records: u64,
    pub(crate) format: Format,
    pub(crate) seed: Seed,
    pub(crate) length: u64,
    pub(crate) lengths: Distribution,
    pub(crate) groups: u64,
    pub(crate) quoted: Fraction,
    pub(crate) multiline: bool,
}

impl Synthetic {
    /// Records of about 100 bytes in 100 groups, from seed 0, with no quotes.
    pub fn new(records: u64, format: Format) -> Self {
        let (seed, lengths, quoted) = (Seed::from(0), Distribution::Uniform, Fraction::ZERO);
        Self { records, format, seed, length: 100, lengths, groups: 100, quoted, multiline: false }
    }

    /// Another data set of the same shape.
    pub fn seed(mut self, seed: impl Into<Seed>) -> Self {
        self.seed = seed.into();
        self
    }

    /// The mean bytes in a record, up to 1 MiB. A record is never too short for its number and columns.
    pub fn record_size(mut self, mean: u64) -> Self {
        self.length = mean;
        self
    }

    /// How the lengths vary. Fixed-width records ignore this.
    pub fn distribution(mut self, lengths: Distribution) -> Self {
        self.lengths = lengths;
        self
    }

    /// How many values the `group` column takes.
    pub fn groups(mut self, groups: u64) -> Self {
        self.groups = groups;
        self
    }

    /// The share of a table's rows whose text is quoted, and holds a delimiter and a quote.
    pub fn quoted(mut self, share: Fraction) -> Self {
        self.quoted = share;
        self
    }

    /// The quoted rows have every field quoted, and a newline in their text.
    pub fn multiline(mut self, yes: bool) -> Self {
        self.multiline = yes;
        self
    }

    /// Writes the data set. Paragraphs end with the separator that a reader of `output` would expect
    /// under the same options.
    pub fn write(&self, output: Output<'_>, options: &Options) -> Result<Stats> {
        if !(1..=LONGEST_SYNTHETIC).contains(&self.length)
            || self.groups == 0
            || self.quoted.exceeds_one()
        {
            return Err(Error::usage(
                "--record-size must be 1 to 1MiB, --groups at least 1, and --quoted at most 1",
            ));
        }
        let (started, mut run) = (Instant::now(), Run::new(&options.settings)?);
        run.reporter.job.start_only_pass(0, 0);
        let separator =
            options.settings.hints.for_name(&output.name()).separator.unwrap_or(Separator::EMPTY);
        let writer = synthetic_writer(&run, self.format, output.write_options(false, 1))?;
        let mut outputs = output::open(&run, &[], vec![(output, writer)])?;
        outputs[0].begin()?;
        let mut maker = RecordMaker::new(self, &separator);
        for id in 0..self.records {
            outputs[0].put(Record::Bytes(maker.make(id)?))?;
            if id.is_multiple_of(1 << 10) {
                run.reporter.progress(Phase::Generating, "", id, Some(self.records))?;
            }
        }
        output::commit(&run, &[], outputs)?;
        run.ledger.add_access(crate::Access::Arithmetic);
        let (seed, sampled) = (Some(self.seed), self.records);
        Ok(Stats { seed, records: Some(sampled), sampled, ..Stats::of_call(&mut run, started) })
    }
}
