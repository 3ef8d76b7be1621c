//! Drawing a sample from one dataset, or the same positions from several.

use std::time::Instant;

use crate::plan::Sample;
use crate::population::refuse_stdin_twice;
use crate::{
    Dataset, Error, Input, Options, Output, Outputs, Request, Result, Seed, Stats, draw, output,
};

impl Dataset {
    /// Draws a sample. To keep the other records too, see [`Output::with_rest`].
    pub fn sample<'a>(&mut self, request: &Request, to: impl Into<Outputs<'a>>) -> Result<Stats> {
        sample_each(request, vec![self], vec![to.into()])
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

/// For the command and the bindings: opens the inputs and samples them into `samples` and `rests`.
/// They are one population, unless they are `paired`.
#[doc(hidden)]
pub fn sample_inputs<'a>(
    request: &Request,
    options: &Options,
    (inputs, paired): (Vec<Input>, bool),
    samples: Vec<Output<'a>>,
    rests: Vec<Output<'a>>,
) -> Result<Stats> {
    let count = if paired { inputs.len() } else { 1 };
    if paired && (count < 2 || options.interleaved) {
        return Err(Error::usage(
            "--paired needs two inputs or more, and --interleaved is for mates in one",
        ));
    }
    check_output_counts(count, samples.len(), rests.len())?;
    refuse_stdin_twice(&inputs)?;
    let mut datasets: Vec<_> = match paired {
        true => inputs.into_iter().map(|one| Dataset::open(one, options)).collect::<Result<_>>()?,
        false => vec![Dataset::open(inputs, options)?],
    };
    let mut rests = rests.into_iter();
    let outputs = samples.into_iter().map(|sample| Outputs { sample, rest: rests.next() });
    sample_each(request, datasets.iter_mut().collect(), outputs.collect())
}

/// Each dataset needs an output for its sample. Either each has one for its rest, or none has.
fn check_output_counts(datasets: usize, samples: usize, rests: usize) -> Result<()> {
    let message = match datasets {
        0 => "--paired needs inputs".into(),
        _ if samples == datasets && (rests == 0 || rests == datasets) => return Ok(()),
        1 => "more than one -o or --rest needs --paired".into(),
        n => format!("--paired with {n} inputs needs {n} of -o, and {n} of --rest if any"),
    };
    Err(Error::usage(message))
}

fn sample_each(
    request: &Request,
    mut datasets: Vec<&mut Dataset>,
    outputs: Vec<Outputs<'_>>,
) -> Result<Stats> {
    let started = Instant::now();
    let rests = outputs.iter().filter(|to| to.rest.is_some()).count();
    check_output_counts(datasets.len(), outputs.len(), rests)?;
    let sample = Sample { request, with_rest: rests > 0, is_paired: datasets.len() > 1 };
    if sample.is_paired {
        datasets.iter_mut().for_each(|dataset| dataset.population.watch_gaps());
    }
    let planner = datasets[0].planner();
    let plan = planner.sample(sample)?;
    datasets[0].run.reporter.tip(|| planner.tip(sample, &plan));
    let seed = Seed { probes: plan.probes(), ..request.seed.map_or_else(Seed::from_system, Ok)? };

    let count = outputs.len() + rests;
    let with_writers = datasets.iter().zip(outputs).flat_map(|(dataset, to)| {
        // The rest is in input order, even beside a shuffled sample.
        let all =
            [(to.sample, request.shuffle)].into_iter().chain(to.rest.map(|rest| (rest, false)));
        all.map(|(output, is_reordered)| {
            dataset.writer(output.wish(is_reordered, count)).map(|writer| (output, writer))
        })
    });
    let populations: Vec<_> = datasets.iter().map(|dataset| &dataset.population).collect();
    let mut outputs =
        output::open(&datasets[0].run, &populations, with_writers.collect::<Result<_>>()?)?;

    let each = if sample.with_rest { 2 } else { 1 };
    let (first, others) = datasets.split_at_mut(1);
    let (Dataset { run, population, .. }, (own, theirs)) =
        (&mut *first[0], outputs.split_at_mut(each));
    let (sampled, drawn) = draw::sample(run, population, &plan, (sample, seed), own)?;
    if let Some(drawn) = &drawn {
        for (other, outputs) in others.iter_mut().zip(theirs.chunks_mut(each)) {
            let plan = other.planner().follow(sample, drawn.density());
            draw::follow(&other.run, &mut other.population, &plan, (sample, seed), drawn, outputs)?;
        }
    }
    output::commit(run, outputs)?;

    let mut stats = first[0].stats(started, sampled);
    others.iter_mut().for_each(|other| stats.absorb(other.stats(Instant::now(), sampled)));
    Ok(Stats { seed: Some(seed), algorithm: Some(request.algorithm), ..stats })
}
