//! The type that users call.

use std::fmt;
use std::time::{Duration, Instant};

use drawlot_core::runtime::Run;
use drawlot_core::source::WriteOptions;

use super::lendable::Lendable;
use crate::design::Design;
use crate::draw::{self, Numbers};
use crate::output::{self, Claims, Unnamed};
use crate::plan::{Planner, record_prediction};
use crate::population::Population;
use crate::receipt::{Drawing, FromCluster, Issuer};
use crate::{
    Access, Error, Explanation, Format, Inputs, Layout, Message, Options, Output, Request, Result,
    Seed, Stats, convert,
};

/// One or more inputs, open as one population of records.
///
/// Record numbers start at 0, run on from one input to the next, and leave the header out. Files can be
/// sampled any number of times; a stream is used up by one call.
pub struct Dataset {
    pub(crate) run: Lendable<Run>,
    pub(crate) population: Lendable<Population>,
    /// The time that opening took, until the first statistics have covered it.
    opening: Duration,
}

impl Dataset {
    /// Opens the inputs, finds their dialects and indexes, and matches their columns. Where the files
    /// disagree on a column, a call that uses or writes it fails.
    pub fn open(inputs: impl Inputs, options: &Options) -> Result<Self> {
        let started = Instant::now();
        let run = Run::new(&options.settings)?;
        let population = Population::open(&run, inputs.into_inputs())?;
        let mut dataset = Self::new(run, population, started.elapsed());
        if !options.settings.columns.is_empty() {
            // This is for its header. A column that is not known may be one that a later request computes.
            _ = dataset.choose_columns(&Request::all());
        }
        Ok(dataset)
    }

    /// For the bindings: makes the header and the layout those of what a `request` writes.
    #[doc(hidden)]
    pub fn choose_columns(&mut self, request: &Request) -> Result<()> {
        let design = self.design(request, false, false)?;
        convert::prepare(&self.run, &mut self.population, &design, &[])
    }

    pub(super) fn new(run: Run, population: Population, opening: Duration) -> Self {
        Self { run: Lendable::new(run), population: Lendable::new(population), opening }
    }

    /// The bytes that are written before the records: byte-order mark, title lines and header.
    pub fn header(&self) -> &[u8] {
        self.population.schema.header()
    }

    /// What messages call it. Unlike a URL, this holds no credentials.
    pub fn name(&self) -> String {
        self.population.name()
    }

    /// The format, as given or detected.
    pub fn format(&self) -> Format {
        self.population.schema.format()
    }

    /// What another parser needs to know to read the output.
    pub fn layout(&self) -> Layout {
        self.population.schema.layout()
    }

    /// n, if an index, arithmetic or an earlier call has supplied it.
    pub fn records(&self) -> Option<u64> {
        self.population.records().ok().flatten()
    }

    /// Finds n, which the statistics give as `records`. Inputs without an index are scanned.
    pub fn count(&mut self) -> Result<Stats> {
        as_one_call(&mut [self], |datasets| datasets[0].count_records())
    }

    fn count_records(&mut self) -> Result<Stats> {
        let started = Instant::now();
        if let Err(mismatch) = self.population.table.check_agreement() {
            self.run.reporter.note(Message::new("files-differ", mismatch.to_string()));
        }
        let plan = self.planner().count()?;
        record_prediction(&self.run, &plan.passes);
        draw::prepare(&self.run, &mut self.population, &plan.passes)?;
        self.population.warn_of_spanning_pair(&self.run);
        self.population.warn_of_parted_pairs(&self.run, &[])?;
        Ok(self.stats(started, 0))
    }

    /// Writes the header and the records with these numbers, in the order given, repeats included.
    /// A scan stops soon after the highest of them, and then leaves n unknown.
    pub fn get(
        &mut self,
        records: impl IntoIterator<Item = u64>,
        output: Output<'_>,
    ) -> Result<Stats> {
        self.try_get(records.into_iter().map(Ok), output)
    }

    /// As [`get`](Self::get), for numbers that are read from somewhere that can fail.
    pub fn try_get(
        &mut self,
        records: impl IntoIterator<Item = std::io::Result<u64>>,
        output: Output<'_>,
    ) -> Result<Stats> {
        as_one_call(&mut [self], |datasets| datasets[0].get_records(records, output))
    }

    fn get_records(
        &mut self,
        records: impl IntoIterator<Item = std::io::Result<u64>>,
        output: Output<'_>,
    ) -> Result<Stats> {
        let started = Instant::now();
        if self.run.settings.access == Access::Probe {
            return Err(Error::usage("probing cannot find a record by its number"));
        }
        let design = self.design(&Request::all(), false, false)?;
        convert::prepare(&self.run, &mut self.population, &design, std::slice::from_ref(&output))?;
        if self.population.has_weights() {
            return Err(Error::usage("there is no _weight here: `get` leaves nothing to chance"));
        }
        let (options, mut output) = (output.write_options(false, 1), output);
        let writer = convert::writer(&self.run, &self.population, &mut output, options)?;
        let mut outputs = output::open(&self.run, &[&self.population], vec![(output, writer)])?;
        output::warn_of_partitions(&self.run, &self.population);
        let numbers = records.into_iter().map(|number| Ok(number?));
        let numbers = Numbers::read(&self.run, &mut self.population, numbers)?;
        if !numbers.are_ascending {
            let reordered = WriteOptions { is_reordered: true, ..options };
            outputs[0].set_writer(convert::writer(
                &self.run,
                &self.population,
                &mut Output::nowhere(),
                reordered,
            )?);
        }
        let plan = self.planner().get(numbers.len, numbers.are_ascending)?;
        let got = draw::get(&self.run, &mut self.population, &plan, &numbers, &mut outputs)?;
        self.population.warn_of_unseen_columns(&self.run);
        output::commit(&self.run, &[&self.population], outputs)?;
        Ok(self.stats(started, got))
    }

    /// How a request would be drawn, and what each access path would cost. It reads no records, except
    /// that the first one of JSON shows whether a name such as `_file` is that of a field.
    ///
    /// With a [`receipt`](Request::receipt), it pins the files and the seed for [`replay`](crate::replay).
    pub fn explain(&self, request: &Request) -> Result<Explanation> {
        let explain = |request| {
            let design = &self.design(request, false, false)?;
            let (_, projector) = self.population.project(&self.run, design)?;
            self.planner()
                .explain(&design.with_weights(projector.is_some_and(|own| own.has_weights()))?)
        };
        if request.receipt.is_none() {
            return explain(request);
        }
        let seed = request.seed.map_or_else(Seed::from_system, Ok)?;
        let seeded = request.clone().seed(seed);
        let explanation = explain(&seeded)?;
        self.pin(
            (request, Seed { probes: explanation.probes(), ..seed }),
            FromCluster::default(),
            None,
        )?;
        if self.records().is_none() && seeded.shard(0, 2).check(false).is_ok() {
            let text = "not all the files are counted, so a replay with --shard needs `drawlot index` first";
            self.run.reporter.note(self.population.about(Message::new("not-indexed", text)));
        }
        Ok(explanation)
    }

    /// Writes the request's receipt, although this dataset has drawn nothing itself.
    pub(crate) fn pin(
        &self,
        (request, seed): (&Request, Seed),
        from_cluster: FromCluster,
        drawing: Option<Drawing<'_>>,
    ) -> Result<()> {
        let Self { run, population, .. } = self;
        for member in &population.files {
            if member.inspect(run, |container| container.file().path().is_none())? {
                return Err(Error::usage("only files can be pinned; save it to one first")
                    .in_file(member.name()));
            }
        }
        let (mut files, populations) = (Unnamed::default(), [&**population]);
        if let Some(issuer) =
            Issuer::start(&[self], (request, seed, false), &mut Claims::new(run, &populations))?
        {
            files.add(run, issuer.with(from_cluster).finish(&[self], drawing)?)?;
        }
        files.commit(run)
    }

    /// Lowers a request, with the key that this format has unless the request names one.
    pub(crate) fn design(
        &self,
        request: &Request,
        has_rest: bool,
        is_paired: bool,
    ) -> Result<Design> {
        let key = self.population.table.reads().and_then(|reads| reads.default_key());
        let design =
            Design::with_outputs(&request.with_default_key(key, has_rest), has_rest, is_paired)?;
        let texts = design
            .expressions
            .texts()
            .chain(design.column_names())
            .chain(&self.run.settings.columns);
        Ok(Design { own_fields: self.population.own_fields(&self.run, texts)?, ..design })
    }

    /// Moves all that it holds into the result, which must be put back in its place.
    pub(super) fn lend(&mut self) -> Self {
        Self { run: self.run.lend(), population: self.population.lend(), opening: self.opening }
    }

    pub(crate) fn planner(&self) -> Planner<'_> {
        Planner::new(&self.run, &self.population)
    }

    /// Ends a call that began at `started`.
    pub(super) fn stats(&mut self, started: Instant, sampled: u64) -> Stats {
        let mut stats = Stats::of_call(&mut self.run, started);
        stats.seconds += std::mem::take(&mut self.opening).as_secs_f64();
        (stats.records, stats.sampled) = (self.records(), sampled);
        let per_block = stats.block_bytes as f64 / self.population.record_length();
        stats.records_per_block = stats.records.filter(|&n| n > 0).map(|_| per_block);
        stats
    }
}

/// Makes a `call` on the datasets. If it fails, their later statistics leave out its cost.
pub(super) fn as_one_call(
    datasets: &mut [&mut Dataset],
    call: impl FnOnce(&mut [&mut Dataset]) -> Result<Stats>,
) -> Result<Stats> {
    let starts: Vec<_> = datasets.iter().map(|dataset| dataset.run.io.counts()).collect();
    call(datasets).inspect_err(|_| {
        datasets.iter_mut().zip(starts).for_each(|(dataset, start)| dataset.run.forget_cost(start));
    })
}

impl fmt::Debug for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut dataset = f.debug_struct("Dataset");
        dataset.field("name", &self.name()).field("format", &self.format()).finish_non_exhaustive()
    }
}
