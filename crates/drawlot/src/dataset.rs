//! The type that users call.

use std::fmt;
use std::time::Instant;

use crate::draw::{self, Mates};
use crate::input::Population;
use crate::output::{self, Outlet};
use crate::run::Run;
use crate::{Access, Error, ErrorKind, Explanation, Format, Options, Output, Stats};
use crate::{Inputs, Layout, Outputs, Request, Result, Seed, Split, plan};

/// One or more inputs, open as one population of records.
///
/// Record numbers start at 0, run on from one input to the next, and leave the header out. Files can be
/// sampled any number of times; a stream is used up by one call.
pub struct Dataset {
    pub(crate) run: Run,
    pub(crate) population: Population,
    /// Time that the next statistics have to cover.
    opening: std::time::Duration,
}

impl Dataset {
    /// Opens the inputs, finds their dialects and indexes, and checks that their headers agree.
    pub fn open(inputs: impl Inputs, options: &Options) -> Result<Self> {
        let started = Instant::now();
        let run = Run::new(options)?;
        let population = Population::open(&run, inputs.into_inputs())?;
        Ok(Self { run, population, opening: started.elapsed() })
    }

    /// The bytes that are written before the records: byte-order mark, title lines and header.
    pub fn header(&self) -> &[u8] {
        &self.population.header
    }

    /// What messages call it. Unlike a URL, this holds no credentials.
    pub fn name(&self) -> String {
        self.population.name()
    }

    /// The format, as given or detected.
    pub fn format(&self) -> Format {
        self.population.dialect.format
    }

    /// What another parser needs to know to read the output.
    pub fn layout(&self) -> Layout {
        Layout::of(&self.population.dialect)
    }

    /// n, if an index, arithmetic or an earlier call has supplied it.
    pub fn records(&self) -> Option<u64> {
        self.population.records().ok().flatten()
    }

    /// Finds n, which the statistics give as `records`. Inputs without an index are scanned.
    pub fn count(&mut self) -> Result<Stats> {
        let started = Instant::now();
        if self.run.options.access == Access::Probe {
            return Err(Error::usage("probing cannot count the records"));
        }
        self.population.count(&self.run)?;
        Ok(self.stats(started, 0))
    }

    /// Draws a sample. To keep the other records too, see [`Output::with_rest`].
    pub fn sample<'a>(&mut self, request: &Request, to: impl Into<Outputs<'a>>) -> Result<Stats> {
        sample_each(request, vec![self], vec![to.into()])
    }

    /// Writes the header and the records with these numbers, in the order given, repeats included.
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
        let started = Instant::now();
        if self.run.options.access == Access::Probe {
            return Err(Error::usage("probing cannot find a record by its number"));
        }
        let mut outlets = output::open(&self.run, &[&self.population], vec![output])?;
        let numbers = records.into_iter().map(|number| Ok(number?));
        let wanted = draw::list(&self.run, &mut self.population, numbers)?;
        let got = self.attempt(&mut outlets, |run, population, outlets| {
            draw::get(run, population, &wanted, outlets)
        })?;
        output::commit(&self.run, outlets)?;
        Ok(self.stats(started, got))
    }

    /// Deals the records into disjoint parts of exact size.
    pub fn split(&mut self, split: Split<'_>) -> Result<Stats> {
        let (started, Split { parts, seed, shuffle }) = (Instant::now(), split);
        let seed = seed.map_or_else(Seed::from_system, Ok)?;
        let (shares, outputs): (Vec<_>, _) = parts.into_iter().unzip();
        let mut outlets = output::open(&self.run, &[&self.population], outputs)?;
        let dealt = self.attempt(&mut outlets, |run, population, outlets| {
            draw::split(run, population, &shares, (seed, shuffle), outlets)
        })?;
        output::commit(&self.run, outlets)?;
        Ok(Stats {
            seed: Some(seed),
            algorithm: Some(Default::default()),
            ..self.stats(started, dealt)
        })
    }

    /// How a request would be drawn, and what each access path would cost. It reads no records.
    pub fn explain(&self, request: &Request) -> Result<Explanation> {
        plan::explain(&self.run, &self.population, request)
    }

    /// Runs `work`, and again without any index that proves damaged while the output can be taken back.
    fn attempt<'o, T>(
        &mut self,
        outlets: &mut [Outlet<'o>],
        mut work: impl FnMut(&Run, &mut Population, &mut [Outlet<'o>]) -> Result<T>,
    ) -> Result<T> {
        loop {
            let error = match work(&self.run, &mut self.population, outlets) {
                Err(error) if error.kind() == ErrorKind::Index => error,
                outcome => return outcome,
            };
            let mut can_retry = self.run.options.access != Access::Index
                && !self.population.parts.iter().any(|part| part.is_stream());
            for outlet in outlets.iter_mut() {
                can_retry = can_retry && outlet.restart()?;
            }
            if !can_retry {
                return Err(Error::index(format!("{error}; `drawlot index` builds a new one")));
            }
            self.run.warn(format!("{error}, and is passed over"));
        }
    }

    fn stats(&mut self, started: Instant, sampled: u64) -> Stats {
        let mut stats = Stats::measure(&mut self.run, started);
        stats.seconds += std::mem::take(&mut self.opening).as_secs_f64();
        (stats.records, stats.sampled) = (self.records(), sampled);
        let per_block = stats.block_bytes as f64 / self.population.record_length();
        stats.records_per_block = stats.records.filter(|&n| n > 0).map(|_| per_block);
        stats
    }
}

impl fmt::Debug for Dataset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut dataset = f.debug_struct("Dataset");
        dataset.field("name", &self.name()).field("format", &self.format()).finish_non_exhaustive()
    }
}

/// Draws the same positions from parallel datasets, such as mates or translations, each into its own
/// outputs.
///
/// Columns are read from the first dataset. Unequal counts, or drawn FASTQ reads whose names disagree,
/// are an error that leaves no file.
pub fn sample_paired<'d, 'o>(
    request: &Request,
    pairs: impl IntoIterator<Item = (&'d mut Dataset, impl Into<Outputs<'o>>)>,
) -> Result<Stats> {
    let (datasets, outputs) = pairs.into_iter().map(|(dataset, to)| (dataset, to.into())).unzip();
    sample_each(request, datasets, outputs)
}

fn sample_each(
    request: &Request,
    mut datasets: Vec<&mut Dataset>,
    outputs: Vec<Outputs<'_>>,
) -> Result<Stats> {
    let started = Instant::now();
    let (count, rests) = (datasets.len(), outputs.iter().filter(|to| to.rest.is_some()).count());
    if count == 0 || rests != 0 && rests != count {
        return Err(Error::usage("--paired needs inputs, and --rest for each of them or for none"));
    }
    let each = if rests == 0 { 1 } else { 2 };
    request.check(each == 2)?;
    // Whether a draw meets a damaged index depends on its picks, so a second attempt must make the
    // same ones: probing where the first did not would skew the sample.
    let mut seed = request.seed.map_or_else(Seed::from_system, Ok)?;
    let Dataset { run, population, .. } = &*datasets[0];
    seed.probes = plan::choose(run, population, request, count * each == 1)? == plan::Method::Probe;
    let request = &request.clone().seed(seed);
    let outputs = outputs.into_iter().flat_map(|to| [Some(to.sample), to.rest]).flatten().collect();
    let populations: Vec<_> = datasets.iter().map(|dataset| &dataset.population).collect();
    let mut outlets = output::open(&datasets[0].run, &populations, outputs)?;

    let (first, others) = datasets.split_at_mut(1);
    let (own, theirs) = outlets.split_at_mut(each);
    let (seed, sampled, lead) = first[0].attempt(own, |run, population, outlets| {
        let mut mates = (count > 1).then(|| Mates::new(run, population));
        let (seed, sampled) =
            draw::sample(run, population, (request, seed), outlets, mates.as_mut())?;
        Ok((seed, sampled, mates.map(|mates| mates.finish(population)).transpose()?))
    })?;
    for ((other, outlets), lead) in
        others.iter_mut().zip(theirs.chunks_mut(each)).zip(lead.iter().cycle())
    {
        other.attempt(outlets, |run, population, outlets| {
            lead.follow(run, population, (request, seed), outlets)
        })?;
    }
    output::commit(&first[0].run, outlets)?;

    let mut stats = first[0].stats(started, sampled);
    others.iter_mut().for_each(|other| stats.absorb(other.stats(Instant::now(), sampled)));
    Ok(Stats { seed: Some(seed), algorithm: Some(request.algorithm), ..stats })
}
