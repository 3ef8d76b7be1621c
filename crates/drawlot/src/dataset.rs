//! The type that users call.

use std::time::Instant;

use crate::draw::{self, Mates};
use crate::input::Population;
use crate::output::{self, Outlet};
use crate::run::Run;
use crate::{Access, Error, ErrorKind, Explanation, Format, Input, Options, Output, Report};
use crate::{Layout, Request, Result, Seed, Share, plan};

/// One or more inputs, open as one population of records.
///
/// Record numbers start at 0, run on from one input to the next, and leave the header out. Files can be
/// sampled any number of times; a stream is used up by one call.
pub struct Dataset {
    pub(crate) run: Run,
    pub(crate) population: Population,
    /// Time that the next report has to cover.
    opening: std::time::Duration,
}

impl Dataset {
    /// Opens the inputs, finds their dialects and indexes, and checks that their headers agree.
    pub fn open(
        inputs: impl IntoIterator<Item = impl Into<Input>>,
        options: &Options,
    ) -> Result<Self> {
        let started = Instant::now();
        let run = Run::new(options)?;
        let population = Population::open(&run, inputs.into_iter().map(Into::into))?;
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

    /// Finds n, which the report gives as `records`. Inputs without an index are scanned.
    pub fn count(&mut self) -> Result<Report> {
        let started = Instant::now();
        self.population.count(&self.run)?;
        Ok(self.report(started, 0))
    }

    /// Draws a sample.
    pub fn sample(&mut self, request: &Request, output: Output<'_>) -> Result<Report> {
        sample_paired(std::slice::from_mut(self), request, vec![output], Vec::new())
    }

    /// Draws a sample, and writes the records that are not in it, in input order, to `rest`.
    pub fn sample_with_rest<'a>(
        &mut self,
        request: &Request,
        output: Output<'a>,
        rest: Output<'a>,
    ) -> Result<Report> {
        sample_paired(std::slice::from_mut(self), request, vec![output], vec![rest])
    }

    /// Writes the header and the records with these numbers, in the order given, repeats included.
    pub fn get(
        &mut self,
        records: impl IntoIterator<Item = u64>,
        output: Output<'_>,
    ) -> Result<Report> {
        self.try_get(records.into_iter().map(Ok), output)
    }

    /// As [`get`](Self::get), for numbers that are read from somewhere that can fail.
    pub fn try_get(
        &mut self,
        records: impl IntoIterator<Item = std::io::Result<u64>>,
        output: Output<'_>,
    ) -> Result<Report> {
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
        Ok(self.report(started, got))
    }

    /// Deals the records into disjoint parts of exact size, each in input order unless `shuffle`.
    pub fn split(
        &mut self,
        parts: Vec<(Share, Output<'_>)>,
        seed: Option<Seed>,
        shuffle: bool,
    ) -> Result<Report> {
        let started = Instant::now();
        let seed = seed.map_or_else(Seed::from_system, Ok)?;
        let (shares, outputs): (Vec<_>, _) = parts.into_iter().unzip();
        let mut outlets = output::open(&self.run, &[&self.population], outputs)?;
        let dealt = self.attempt(&mut outlets, |run, population, outlets| {
            draw::split(run, population, &shares, (seed, shuffle), outlets)
        })?;
        output::commit(&self.run, outlets)?;
        Ok(Report { seed: Some(seed), ..self.report(started, dealt) })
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

    fn report(&mut self, started: Instant, sampled: u64) -> Report {
        let mut report = Report::measure(&mut self.run, started);
        report.seconds += std::mem::take(&mut self.opening).as_secs_f64();
        (report.records, report.sampled) = (self.records(), sampled);
        let per_block = report.block_bytes as f64 / self.population.record_length();
        report.records_per_block = report.records.filter(|&n| n > 0).map(|_| per_block);
        report
    }
}

/// Draws the same positions from parallel datasets, such as mates or translations, into one output each.
///
/// `rests` is empty, or has an output for each dataset's other records. Columns are read from the first
/// dataset. Unequal counts, or drawn FASTQ reads whose names disagree, are an error that leaves no file.
pub fn sample_paired<'a>(
    datasets: &mut [Dataset],
    request: &Request,
    outputs: Vec<Output<'a>>,
    rests: Vec<Output<'a>>,
) -> Result<Report> {
    let started = Instant::now();
    let (count, each) = (datasets.len(), if rests.is_empty() { 1 } else { 2 });
    if count == 0 || outputs.len() != count || each == 2 && rests.len() != count {
        return Err(Error::usage(format!(
            "{count} paired inputs need {count} of -o, and {count} of --rest if any"
        )));
    }
    request.check(each == 2)?;
    // Whether a draw meets a damaged index depends on its picks, so a second attempt must make the
    // same ones: probing where the first did not would skew the sample.
    let mut seed = request.seed.map_or_else(Seed::from_system, Ok)?;
    let Dataset { run, population, .. } = &datasets[0];
    seed.probes = plan::choose(run, population, request, count * each == 1)? == plan::Method::Probe;
    let request = &request.clone().seed(seed);
    let mut rests = rests.into_iter();
    let outputs =
        outputs.into_iter().flat_map(|output| [Some(output), rests.next()]).flatten().collect();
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

    let mut report = first[0].report(started, sampled);
    others.iter_mut().for_each(|other| report.absorb(other.report(Instant::now(), sampled)));
    Ok(Report { seed: Some(seed), algorithm: request.algorithm, ..report })
}
