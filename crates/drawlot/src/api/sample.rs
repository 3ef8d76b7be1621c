//! Drawing a sample from one dataset, or the same positions from several.

use std::time::Instant;

use drawlot_core::runtime::Reporter;
use drawlot_core::source::WriteOptions;

use super::dataset::as_one_call;
use crate::design::{Cut, Design};
use crate::output::{Claims, FileDigest};
use crate::plan::Pass;
use crate::population::{Population, refuse_stdin_twice};
use crate::receipt::{Drawing, Issuer, OutputEntry, Receipt, in_recorded_order};
use crate::{
    Dataset, Error, Input, Message, Options, Output, Outputs, Request, Result, Seed, Stats,
    convert, draw, output,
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
    check_output_counts(count_datasets(options, &inputs, paired)?, samples.len(), rests.len())?;
    let mut options = options.clone();
    options.settings.detects_early = matches!(request.cut, Cut::Probability(_))
        && !request.shuffle
        && !paired
        && samples.iter().all(Output::is_plain_stream);
    let mut datasets = open_inputs(&options, inputs, paired)?;
    let mut rests = rests.into_iter();
    let outputs = samples.into_iter().map(|sample| Outputs { sample, rest: rests.next() });
    sample_each(request, datasets.iter_mut().collect(), outputs.collect())
}

/// How many datasets the inputs make.
pub(super) fn count_datasets(options: &Options, inputs: &[Input], paired: bool) -> Result<usize> {
    if paired && (inputs.len() < 2 || options.settings.interleaved) {
        return Err(Error::usage(
            "--paired needs two inputs or more, and --interleaved is for mates in one",
        ));
    }
    Ok(if paired { inputs.len() } else { 1 })
}

pub(super) fn open_inputs(
    options: &Options,
    inputs: Vec<Input>,
    paired: bool,
) -> Result<Vec<Dataset>> {
    refuse_stdin_twice(&inputs)?;
    match paired {
        true => inputs.into_iter().map(|one| Dataset::open(one, options)).collect(),
        false => Ok(vec![Dataset::open(inputs, options)?]),
    }
}

/// Each dataset needs an output for its sample. Either each has one for its rest, or none has.
fn check_output_counts(datasets: usize, samples: usize, rests: usize) -> Result<()> {
    let message = match datasets {
        0 => "--paired needs inputs".into(),
        _ if samples == datasets && (rests == 0 || rests == datasets) => return Ok(()),
        1 => "more than one -o or --rest needs --paired".into(),
        n => format!(
            "--paired with {n} inputs needs {n} of -o, and {n} of --rest if any; for several lanes, \
             name one folder with the files of R1 and one with those of R2"
        ),
    };
    Err(Error::usage(message))
}

fn sample_each(
    request: &Request,
    datasets: Vec<&mut Dataset>,
    outputs: Vec<Outputs<'_>>,
) -> Result<Stats> {
    let rests = outputs.iter().filter(|to| to.rest.is_some()).count();
    check_output_counts(datasets.len(), outputs.len(), rests)?;
    let outputs = outputs.into_iter().map(|to| [to.sample].into_iter().chain(to.rest).collect());
    draw_each(request, rests > 0, datasets, outputs.collect(), None)
}

/// The receipt that a run is held to.
#[derive(Clone, Copy)]
pub(super) struct Replayed<'a> {
    pub(super) receipt: &'a Receipt,
    /// It has the hashes of just these outputs, and comparing them may be all that is wanted.
    pub(super) compares: bool,
    pub(super) is_check: bool,
}

impl Replayed<'_> {
    /// The draw may have counted files that opening them did not.
    fn verify(self, datasets: &[&Dataset], digests: &[Vec<FileDigest>]) -> Result<()> {
        let Self { receipt, compares, is_check } = self;
        let reporter = &datasets[0].run.reporter;
        receipt.verify_inputs(datasets, compares)?;
        if compares && receipt.verify_outputs(reporter, digests)? && is_check {
            let text = "the inputs give the same bytes as they did";
            reporter.note(Message::new("receipt-holds", text).in_file(&receipt.name));
        }
        Ok(())
    }
}

/// Draws from parallel datasets. The `outputs` of each are its sample and any rest, or its parts.
pub(super) fn draw_each(
    request: &Request,
    with_rest: bool,
    mut datasets: Vec<&mut Dataset>,
    outputs: Vec<Vec<Output<'_>>>,
    replayed: Option<Replayed<'_>>,
) -> Result<Stats> {
    as_one_call(&mut datasets, |datasets| {
        plan_and_draw(request, with_rest, datasets, outputs, replayed)
    })
}

fn plan_and_draw(
    request: &Request,
    with_rest: bool,
    datasets: &mut [&mut Dataset],
    outputs: Vec<Vec<Output<'_>>>,
    replayed: Option<Replayed<'_>>,
) -> Result<Stats> {
    let (started, each) = (Instant::now(), outputs[0].len());
    let design = &datasets[0].design(request, with_rest, datasets.len() > 1)?;
    if design.is_paired {
        outputs.iter().flatten().try_for_each(Output::check_keeps_pairs)?;
        datasets.iter_mut().for_each(|dataset| dataset.population.watch_gaps());
    }
    for (dataset, outputs) in datasets.iter_mut().zip(&outputs) {
        let Dataset { run, population, .. } = &mut **dataset;
        convert::prepare(run, population, design, outputs)?;
        population.warn_of_parted_pairs(run, &design.key)?;
    }
    let design = &design.with_weights(datasets[0].population.has_weights())?;
    datasets[0].population.warn_of_stored_weights(&datasets[0].run, design);
    let planner = datasets[0].planner();
    let plan = planner.sample(design)?;
    datasets[0].run.reporter.tip(|| planner.tip(design, &plan));
    let seed = Seed { probes: plan.probes(), ..design.seed.map_or_else(Seed::from_system, Ok)? };
    note_seed(&datasets[0].run.reporter, design, seed);
    if request.stable && request.seed.is_none() {
        let text = format!(
            "--stable keeps a key in its part only under the same seed; give --seed {seed} next time"
        );
        datasets[0].run.reporter.warn(Message::new("stable-without-seed", text));
    }

    let weight: Option<f64> = plan.passes.iter().map(Pass::weight).sum();
    datasets[0].run.reporter.job.expect(weight.unwrap_or(0.0) * datasets.len() as f64);

    let count = each * outputs.len();
    let names = Vec::from_iter(outputs[0].iter().map(Output::name));
    // The further datasets of `--paired` have no plans yet.
    let spare_memory =
        if design.is_paired { 0 } else { planner.spare_memory(&plan, design.has_rest) };
    let makes_digests = request.receipt.is_some() || replayed.is_some_and(|own| own.compares);
    let with_writers = datasets.iter().zip(outputs).flat_map(|(dataset, outputs)| {
        outputs.into_iter().enumerate().map(move |(at, mut output)| {
            // The rest is in input order, even beside a shuffled sample.
            let is_reordered = design.is_shuffled && !(with_rest && at == 1);
            let options =
                WriteOptions { spare_memory, ..output.write_options(is_reordered, count) };
            output.makes_digests = makes_digests;
            convert::writer(&dataset.run, &dataset.population, &mut output, options)
                .map(|writer| (output, writer))
        })
    });
    let with_writers = with_writers.collect::<Result<Vec<_>>>()?;
    let entries =
        with_writers.iter().map(|(output, writer)| OutputEntry::of(output, writer.row_groups()));
    let entries = in_recorded_order(entries.collect(), datasets.len());
    let (all, populations) = shared(datasets);
    let claims = &mut Claims::new(&all[0].run, &populations);
    let mut outputs = output::open_claiming(&all[0].run, spare_memory, claims, with_writers)?;
    let issuer = Issuer::start(&all, (request, seed, with_rest), claims)?;
    populations.iter().for_each(|own| output::warn_of_partitions(&datasets[0].run, own));

    let (first, others) = datasets.split_at_mut(1);
    let measure = |other: &mut &mut Dataset| {
        let plan = other.planner().measure_all();
        draw::measure_all(&other.run, &mut other.population, &plan, design)
    };
    let mates: Vec<_> =
        others.iter_mut().filter(|_| design.cut.is_total()).map(measure).collect::<Result<_>>()?;
    let (Dataset { run, population, .. }, (own, theirs)) =
        (&mut *first[0], outputs.split_at_mut(each));
    let (sampled, drawn) = draw::sample(run, population, &plan, design, seed, &mates, own)?;
    if let Some(drawn) = &drawn {
        for (other, outputs) in others.iter_mut().zip(theirs.chunks_mut(each)) {
            let plan = other.planner().follow(design, drawn.density());
            draw::follow(&other.run, &mut other.population, &plan, design, seed, drawn, outputs)?;
        }
    }

    if let Cut::Shares(_) = design.cut {
        let records = outputs.iter().map(|output| output.records);
        let are_pairs = datasets[0].population.stride > 1;
        draw::report_parts(&datasets[0].run.reporter, are_pairs, names.into_iter().zip(records));
    }

    let (all, populations) = shared(datasets);
    populations.iter().for_each(|own| own.warn_of_unseen_columns(&all[0].run));
    let (run, mut claims) = (&all[0].run, Claims::new(&all[0].run, &populations));
    request.receipt.iter().try_for_each(|path| claims.add_path(path))?;
    let mut files = output::finish(claims, outputs)?;
    let digests = &in_recorded_order(std::mem::take(&mut files.digests), all.len());
    replayed.map_or(Ok(()), |replayed| replayed.verify(&all, digests))?;
    if let Some(issuer) = issuer {
        let drawing = Drawing { design, drawn: sampled, outputs: entries, digests };
        files.add(run, issuer.finish(&all, Some(drawing))?)?;
    }
    files.commit(run)?;
    let mut stats = datasets[0].stats(started, sampled);
    datasets[1..].iter_mut().for_each(|other| stats.absorb(other.stats(Instant::now(), sampled)));
    Ok(Stats { seed: Some(seed), algorithm: Some(request.algorithm), ..stats })
}

/// Says which seed a run has taken from the system, if anything is left to chance.
pub(super) fn note_seed(reporter: &Reporter, design: &Design, seed: Seed) {
    if design.seed.is_none()
        && (design.is_shuffled || !matches!(design.cut, Cut::All | Cut::Probability(1.0)))
    {
        reporter.note(Message::new("seed", format!("to draw this again, give --seed {seed}")));
    }
}

fn shared<'a>(datasets: &'a [&mut Dataset]) -> (Vec<&'a Dataset>, Vec<&'a Population>) {
    datasets.iter().map(|dataset| (&**dataset, &*dataset.population)).unzip()
}
