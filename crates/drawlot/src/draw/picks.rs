//! Picks that follow from the seed and n alone.

use drawlot_core::records::Picks;
use drawlot_core::runtime::{Reporter, Run, SpillMemory};
use drawlot_positions::{Algorithm, Keys, Rank};

use crate::design::{Cut, Design, Method};
use crate::picks::{FromAlgorithm, SeededPicks, Within, repeated_picks, systematic_picks};
use crate::{Error, ErrorKind, Message, Result, Seed};

/// The design's draws from `n` records, repeats included. `-p` and a whole shuffle do not depend on
/// `n`, which may then be `u64::MAX`.
pub(crate) fn seeded_picks(
    run: &Run,
    design: &Design,
    seed: Seed,
    n: u64,
    memory: SpillMemory,
) -> Result<Box<dyn Picks>> {
    let (keys, m) = (Keys::new(seed.bits), design.cut.of(n));
    let (positions, ranks) = match (&design.cut, design.method) {
        (&Cut::Probability(p), _) => {
            (design.shard_of(n), Rank::MIN..Keys::probability_threshold(p))
        }
        _ if design.has_replacement => {
            return Ok(Box::new(Within(
                repeated_picks(&keys, n, design.draws_among(n)),
                design.shard_of(n),
            )));
        }
        (_, Method::Systematic) => return Ok(systematic_picks(&keys, n, m)),
        (_, Method::Positions(algorithm)) if algorithm != Algorithm::Keys => {
            let draw = drawlot_positions::Draw::new(algorithm, n, m, seed.bits);
            let positions = draw.memory(memory.bytes()).io(&run.io).start()?;
            // The algorithms that have such work have done all of it by now.
            run.ledger.add_work(positions.work());
            return Ok(Box::new(Within(
                Box::new(FromAlgorithm::new(positions, keys)),
                design.shard_of(n),
            )));
        }
        _ => {
            let (places, below) = (design.places_among(n), |m| threshold(run, &keys, n, m));
            // Shuffled shards are ranges of the key order, not of the file.
            let positions = if design.is_shuffled { 0..n } else { design.shard_of(n) };
            (positions, below(places.start)..below(places.end))
        }
    };
    Ok(Box::new(SeededPicks::new(&keys, positions, ranks)))
}

/// The rank that `m` of `n` positions lie below. All the threads look for it.
pub(super) fn threshold(run: &Run, keys: &Keys, n: u64, m: u64) -> Rank {
    let (threshold, draws) =
        keys.threshold_in_parts(n, m, &|count, part| run.workers.for_each(count, part));
    run.ledger.add_draws(draws);
    threshold
}

/// Says so if `n` records, known by their number alone, are fewer than were asked for.
pub(crate) fn warn_if_too_few(reporter: &Reporter, design: &Design, n: u64) -> Result<()> {
    let m = design.cut.of(n);
    let left = n.saturating_sub(design.skip);
    if m <= left || n > 0 && design.has_replacement || matches!(design.cut, Cut::Probability(_)) {
        return Ok(());
    }
    let message = design.too_few(m, "there are", left);
    too_few(reporter, design, Error::new(ErrorKind::TooFew, message))
}

/// Reports that a sample is short: as a warning, or under `--strict` as an error.
pub(crate) fn too_few(reporter: &Reporter, design: &Design, error: Error) -> Result<()> {
    too_few_with(reporter, design, error, "; all of them are drawn")
}

/// The same, where the warning ends with this `outcome`.
pub(super) fn too_few_with(
    reporter: &Reporter,
    design: &Design,
    error: Error,
    outcome: &str,
) -> Result<()> {
    if design.is_strict {
        return Err(
            error.reworded(ErrorKind::TooFew, |text| format!("{text}, and --strict is set"))
        );
    }
    reporter.warn(Message::of_error("too-few", &error, outcome));
    Ok(())
}
