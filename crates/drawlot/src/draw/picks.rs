//! Picks that follow from the seed and n alone.

use drawlot_blocks::Io;
use drawlot_core::records::{FromAlgorithm, Picks, Within};
use drawlot_core::runtime::{Ledger, Reporter, SpillMemory};
use drawlot_positions::{Algorithm, Keys, Rank};

use crate::request::Cut;
use crate::{Error, ErrorKind, Request, Result, Seed};

/// The request's draws from `n` records, repeats included. `-p` and a whole shuffle do not depend on
/// `n`, which may then be `u64::MAX`.
pub(crate) fn seeded_picks(
    io: &Io,
    ledger: &Ledger,
    request: &Request,
    seed: Seed,
    n: u64,
    memory: SpillMemory,
) -> Result<Box<dyn Picks>> {
    let (keys, m) = (Keys::new(seed.bits), request.cut.of(n));
    let share = |total: u64| {
        let (index, count) = request.shard.unwrap_or((0, 1));
        let cut = |index: u64| (u128::from(total) * u128::from(index) / u128::from(count)) as u64;
        cut(index)..cut(index + 1)
    };
    let threshold = |m: u64| {
        let (threshold, draws) = keys.threshold_and_draws(n, m);
        ledger.add_draws(draws);
        threshold
    };
    Ok(match request.cut {
        Cut::Probability(p) => {
            Box::new(keys.ranks(share(n), Rank::MIN..Keys::probability_threshold(p)))
        }
        _ if request.replace => Box::new(Within(Box::new(keys.with_replacement(n, m)), share(n))),
        _ if request.algorithm != Algorithm::Keys => {
            let draw = drawlot_positions::Draw::new(request.algorithm, n, m, seed.bits);
            let positions = draw.memory(memory.bytes()).io(io).start()?;
            Box::new(Within(Box::new(FromAlgorithm::new(positions, keys.clone())), share(n)))
        }
        // Shuffled shards are ranges of the key order, not of the file.
        _ if request.shuffle && request.shard.is_some() => {
            let share = share(m.min(n));
            Box::new(keys.ranks(0..n, threshold(share.start)..threshold(share.end)))
        }
        _ => Box::new(keys.ranks(share(n), Rank::MIN..threshold(m))),
    })
}

/// Says so if `n` records, known by their number alone, are fewer than were asked for.
pub(crate) fn warn_if_too_few(reporter: &Reporter, request: &Request, n: u64) -> Result<()> {
    let m = request.cut.of(n);
    if m <= n || n > 0 && request.replace || matches!(request.cut, Cut::Probability(_)) {
        return Ok(());
    }
    let message = format!("{m} records were asked for, but there are {n}");
    too_few(reporter, request, Error::new(ErrorKind::TooFew, message))
}

/// Reports that a sample is short: as a warning, or under `--strict` as an error.
pub(super) fn too_few(reporter: &Reporter, request: &Request, error: Error) -> Result<()> {
    if request.strict {
        return Err(
            error.reworded(ErrorKind::TooFew, |text| format!("{text}, and --strict is set"))
        );
    }
    reporter.warn(format!("{error}; all of them are drawn"));
    Ok(())
}
