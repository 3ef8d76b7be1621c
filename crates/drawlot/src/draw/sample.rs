//! Runs the plan of a sample.

use std::slice;

use drawlot_core::runtime::{Run, SMALL_SPOOL, SpillMemory};
use drawlot_positions::{Keys, Rank};

use super::drawn::Drawn;
use super::execute::{execute, prepare};
use super::matches::Matches;
use super::mates::{FirstSample, FirstSampleLog};
use super::selection::{Ranking, Selection};
use super::separated_mates::SeparatedMates;
use crate::compute::check_sightings;
use crate::consume::{Receiver, Unit};
use crate::design::{Design, Method};
use crate::order::Orderer;
use crate::output::{Emitter, RecordOutput};
use crate::plan::{Pass, PicksFrom, Plan, RankBy, Step, record_prediction};
use crate::population::{DrawnChecks, Population};
use crate::select::{AmountList, RankLog};
use crate::{Result, Seed};

/// Draws the sample into the first output and any rest into the second, or each part into its own. Returns
/// the number of records drawn and, if the sample is paired, what the other datasets need to follow.
/// For a total under `--paired`, `mates` has the measures of each further dataset.
pub(crate) fn sample(
    run: &Run,
    population: &mut Population,
    plan: &Plan,
    design: &Design,
    seed: Seed,
    mates: &[AmountList],
    outputs: &mut [RecordOutput<'_>],
) -> Result<(u64, Option<FirstSample>)> {
    let keys = Keys::new(seed.bits);
    execute(run, population, plan, outputs, |population, outputs| {
        let mut selection = Selection::new(run, population, design, seed, &keys);
        let (listing, passes) =
            plan.stages().1.split_at(usize::from(plan.stages().1[0].step == Step::Match));
        selection.matches = listing.first().map(|pass| selection.list_matches(pass)).transpose()?;
        (selection.mates, selection.part_ends) = (mates, selection.find_part_ends()?);
        let mut emitter = emitter(run, &selection, plan, outputs)?;
        let mut drawn = Drawn::new(selection.population, &mut emitter);
        drawn.log = design.is_paired.then(|| {
            FirstSampleLog::new(&run.io, selection.population.schema.clone(), design.has_filter())
        });
        drawn.separated_mates = SeparatedMates::watch(selection.population, !design.key.is_empty())
            .filter(|_| design.may_separate_mates);
        select(&mut selection, passes, &mut drawn)?;
        let (
            Drawn { checks, log, separated_mates, .. },
            Selection { part_ends, matches, weights, .. },
        ) = (drawn, selection);
        check_sightings(&run.reporter, population, design)?;
        if let Some(separated_mates) = separated_mates {
            let is_divided = part_ends.iter().any(|&end| Rank::MIN < end && end < Rank::MAX);
            separated_mates.report(&run.reporter, population, is_divided);
        }
        report(run, population, design, checks, plan)?;
        plan.start_ordering(run);
        Ok((
            emitter.finish()?,
            log.map(|log| log.finish(population, part_ends, matches, weights)).transpose()?,
        ))
    })
}

/// Draws from a further dataset of `--paired` the positions that were drawn from the first.
pub(crate) fn follow(
    run: &Run,
    population: &mut Population,
    plan: &Plan,
    design: &Design,
    seed: Seed,
    first: &FirstSample,
    outputs: &mut [RecordOutput<'_>],
) -> Result<()> {
    execute(run, population, plan, outputs, |population, outputs| {
        let keys = Keys::new(seed.bits);
        let mut selection = Selection::new(run, population, design, seed, &keys);
        (selection.part_ends, selection.matches, selection.follows) =
            (first.part_ends.clone(), first.matches.clone(), true);
        selection.weights = first.weights.clone();
        selection.share_weight(first.matches.as_ref().map_or(first.records, Matches::len));
        first.compare(&run.reporter, selection.population)?;
        let mut emitter = emitter(run, &selection, plan, outputs)?;
        let mut drawn = Drawn::new(selection.population, &mut emitter);
        first.take_mates(&mut selection, plan.routes(), &mut drawn)?;
        let checks = drawn.checks;
        report(run, population, design, checks, plan)?;
        plan.start_ordering(run);
        emitter.finish().map(drop)
    })
}

/// Gives the warnings about the records that were drawn, and applies `--strict` to the input.
fn report(
    run: &Run,
    population: &Population,
    design: &Design,
    checks: DrawnChecks,
    plan: &Plan,
) -> Result<()> {
    // A sample that probes ranks bytes, unless a count has shown that it takes every record.
    let takes_all = !design.is_shuffled
        && design.skip == 0
        && population.records()?.is_some_and(|n| n <= design.cut.of(n));
    checks.report(population, &run.reporter, plan.probes() && !takes_all);
    if design.is_strict { run.reporter.check_strictly() } else { Ok(()) }
}

/// Writes the header, and sets up the repeats and the order that the request asks for.
fn emitter<'a, 'o>(
    run: &'a Run,
    selection: &Selection<'_>,
    plan: &Plan,
    outputs: &'a mut [RecordOutput<'o>],
) -> Result<Emitter<'a, 'o>> {
    let design = selection.design;
    // Other draws with replacement are listed, and repeated by the pass that takes them.
    let repeats_picks = design.has_replacement && matches!(design.method, Method::Positions(_));
    let n = selection.population.records()?.filter(|_| repeats_picks);
    let repeats = n.map(|n| selection.draws(n, SpillMemory::default())).transpose()?;
    let emitter = Emitter::new(run, outputs)
        .cut_at(selection.part_ends.clone())
        .repeat(repeats)
        .by_key(plan.order().map(|sizes| Orderer::new(run, sizes, None)));
    emitter.begin_shard(design.shard.map_or(0, |shard| shard.index))
}

/// Runs the passes that select the records, and hands those to `out` in position order.
fn select(selection: &mut Selection<'_>, passes: &[Pass], out: &mut dyn Receiver) -> Result<()> {
    let run = selection.run;
    // What a pass that keeps only ranks leaves for the pass that takes the records.
    let mut chosen = None;
    for (at, pass) in passes.iter().enumerate() {
        // The caller has started the first, and a pass that prepares starts itself.
        if (at > 0 || selection.matches.is_some()) && !pass.step.prepares() {
            pass.start(run);
        }
        match pass.step {
            Step::Spool | Step::Count => prepare(run, selection.population, slice::from_ref(pass))?,
            Step::Probe { most_tries } => {
                if !selection.probe(most_tries, out)? {
                    fall_back(selection, pass, out)?;
                }
            }
            Step::ShareOfKeys => {
                if !selection.rank_share_of_keys(pass, out)? {
                    fall_back(selection, pass, out)?;
                }
            }
            Step::Rank { by, keeps_records: true } => {
                rank(selection, by, Ranking { pass, keeps_records: true }, out)?
            }
            Step::Rank { by, keeps_records: false } => {
                let mut log = RankLog::new(&run.io, SMALL_SPOOL);
                let keep_rank = &mut |unit: Unit<'_>| log.push(unit.rank);
                rank(selection, by, Ranking { pass, keeps_records: false }, keep_rank)?;
                chosen = Some(log.into_list()?);
                // Only under a filter does a shard need a ranking. It is then a part of what that has chosen.
                if selection.design.shard.is_some() {
                    selection.matches = chosen.clone().map(Matches);
                }
            }
            Step::Take(PicksFrom::Seed) => selection.take_seeded(pass, out)?,
            Step::Take(PicksFrom::List) => {
                let chosen = chosen.as_ref().expect("the planner puts a ranking before this pass");
                let n = selection.population.records_at_least();
                selection.take_listed(&pass.routes, chosen, n, out)?;
            }
            // The matches are listed before the emitter is made, and that orders the records when it finishes.
            Step::Match | Step::Order(_) => {}
        }
    }
    Ok(())
}

/// Runs the passes that stand in for one that has given up, and adds their cost to the prediction.
fn fall_back(selection: &mut Selection<'_>, pass: &Pass, out: &mut dyn Receiver) -> Result<()> {
    record_prediction(selection.run, &pass.fallback);
    pass.fallback
        .first()
        .filter(|next| !next.step.prepares())
        .inspect(|next| next.start(selection.run));
    select(selection, &pass.fallback, out)
}

fn rank(
    selection: &mut Selection<'_>,
    by: RankBy,
    ranking: Ranking<'_>,
    out: &mut dyn Receiver,
) -> Result<()> {
    match by {
        RankBy::Position => selection.rank_by_position(ranking, out),
        RankBy::OnePass => selection.draw_in_one_pass(ranking.pass, out),
        RankBy::FirstByte => selection.rank_by_first_byte(ranking.pass, out),
        RankBy::Rounds => selection.rank_in_rounds(ranking.pass, out),
        RankBy::Allocation { in_rounds } => selection.allocate(ranking.pass, in_rounds, out),
        RankBy::Fields(method) => selection.rank_by_fields(method, ranking, out),
    }
}
