//! Dealing the records of a dataset into disjoint parts.

use super::dataset::Dataset;
use super::sample::{count_datasets, draw_each, open_inputs};
use crate::design::Cut;
use crate::request::Shares;
use crate::{Access, Error, Input, Options, Output, Request, Result, Seed, Share, Stats};

/// How to deal records into parts. The key order is cut at the cumulative shares, in the order given.
#[derive(Debug)]
#[must_use]
pub struct Split<'a> {
    /// Each part has an output for each of the parallel datasets.
    parts: Vec<(Share, Vec<Output<'a>>)>,
    /// All but the cut.
    request: Request,
}

impl Default for Split<'_> {
    fn default() -> Self {
        Self { parts: Vec::new(), request: Request::all() }
    }
}

impl<'a> Split<'a> {
    /// No parts yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a part, as `--into` does.
    pub fn part(self, output: Output<'a>, share: Share) -> Self {
        self.paired_part([output], share)
    }

    /// Adds a part for [`split_paired`], with an output for each of its datasets.
    pub fn paired_part(
        mut self,
        outputs: impl IntoIterator<Item = Output<'a>>,
        share: Share,
    ) -> Self {
        self.parts.push((share, outputs.into_iter().collect()));
        self
    }

    /// Without a seed, one comes from the system, and the [`Stats`](crate::Stats) give it.
    pub fn seed(self, seed: impl Into<Seed>) -> Self {
        Self { request: self.request.seed(seed), ..self }
    }

    /// Random order within each part, instead of input order.
    pub fn shuffle(self, yes: bool) -> Self {
        Self { request: self.request.shuffle(yes), ..self }
    }

    /// Cuts each group of records that agree in these columns on its own. A share that is no whole
    /// number of a group is rounded at random, so that no part is favoured.
    pub fn by_columns(self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { request: self.request.by_columns(columns), ..self }
    }

    /// The shares are of the distinct values in these columns, and a value's records stay together.
    pub fn key_columns(self, columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { request: self.request.key_columns(columns), ..self }
    }

    /// A [key](Self::key_columns) goes to a part by its hash alone, so no record changes parts when others are
    /// added, removed or reordered. The parts then have about their shares, and none can have a count.
    pub fn stable(self, yes: bool) -> Self {
        Self { request: Request { stable: yes, ..self.request }, ..self }
    }

    /// Puts in no part the records that lack the field of a group or a key. A warning says how many
    /// there are.
    pub fn skip_missing(self, yes: bool) -> Self {
        Self { request: self.request.skip_missing(yes), ..self }
    }

    /// Deals only the records that meet this condition. See [`Request::filter`].
    pub fn filter(self, condition: impl Into<String>) -> Self {
        Self { request: self.request.filter(condition), ..self }
    }

    /// Names a computed column. See [`Request::computed`].
    pub fn computed(self, name: impl Into<String>, expression: impl Into<String>) -> Self {
        Self { request: self.request.computed(name, expression), ..self }
    }

    /// Also writes a receipt. See [`Request::receipt`].
    pub fn receipt(self, path: impl Into<std::path::PathBuf>) -> Self {
        Self { request: self.request.receipt(path), ..self }
    }

    /// Deals single alignments of BAM, and not whole templates.
    pub fn no_key(self, yes: bool) -> Self {
        Self { request: self.request.no_key(yes), ..self }
    }
}

impl Dataset {
    /// Deals the records into disjoint parts of exact size.
    pub fn split(&mut self, split: Split<'_>) -> Result<Stats> {
        split_paired([self], split)
    }
}

/// Deals parallel datasets into parts, so that mates stay together. Columns are read from the first.
/// It checks what [`sample_paired`](crate::sample_paired) does.
pub fn split_paired<'d>(
    datasets: impl IntoIterator<Item = &'d mut Dataset>,
    Split { parts, request }: Split<'_>,
) -> Result<Stats> {
    let datasets: Vec<_> = datasets.into_iter().collect();
    let (shares, parts): (Vec<_>, Vec<_>) = parts.into_iter().unzip();
    let request = Request { cut: Cut::Shares(Shares::new(&shares)?), ..request };
    if datasets.is_empty() || parts.iter().any(|part| part.len() != datasets.len()) {
        return Err(Error::usage("under --paired, each part needs one output for each input"));
    } else if request.seed.is_some_and(|seed| seed.probes)
        || datasets[0].run.settings.access == Access::Probe
    {
        return Err(Error::usage("a split reads every record, so it cannot probe"));
    }
    let mut outputs: Vec<_> = datasets.iter().map(|_| Vec::new()).collect();
    for part in parts {
        outputs.iter_mut().zip(part).for_each(|(own, output)| own.push(output));
    }
    draw_each(&request, false, datasets, outputs, None)
}

/// For the command and the bindings: opens the inputs and splits them. They are one population,
/// unless they are `paired`.
#[doc(hidden)]
pub fn split_inputs(
    options: &Options,
    (inputs, paired): (Vec<Input>, bool),
    split: Split<'_>,
) -> Result<Stats> {
    count_datasets(options, &inputs, paired)?;
    split_paired(&mut open_inputs(options, inputs, paired)?, split)
}
