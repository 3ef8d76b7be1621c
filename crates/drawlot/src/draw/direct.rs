//! Picks that follow from the seed and n alone, and the pass that takes them.

use drawlot_positions::{Algorithm, Keys, Rank};

use super::Draw;
use crate::extract::{Pass, extract};
use crate::request::Size;
use crate::run::Run;
use crate::select::{Distinct, Every, Named, Picks, Put, WithRest, Within};
use crate::{Request, Result, Seed};

/// The request's draws from `n` records, repeats included. `-p` and a whole shuffle do not depend on
/// `n`, which may then be `u64::MAX`.
pub(crate) fn picks(
    run: &Run,
    request: &Request,
    seed: Seed,
    n: u64,
    memory: usize,
) -> Result<Box<dyn Picks>> {
    let (keys, m) = (Keys::new(seed.bits), request.size.of(n));
    let share = |total: u64| {
        let (index, count) = request.shard.unwrap_or((0, 1));
        let cut = |index: u64| (u128::from(total) * u128::from(index) / u128::from(count)) as u64;
        cut(index)..cut(index + 1)
    };
    let threshold = |m: u64| {
        let (threshold, draws) = keys.threshold_and_draws(n, m);
        run.tally_draws(draws);
        threshold
    };
    Ok(match request.size {
        Size::Probability(p) => {
            Box::new(keys.ranks(share(n), Rank::MIN..Keys::probability_threshold(p)))
        }
        _ if request.replace => Box::new(Within(Box::new(keys.with_replacement(n, m)), share(n))),
        _ if request.algorithm != Algorithm::Keys => {
            let draw = drawlot_positions::Draw::new(request.algorithm, n, m, seed.bits);
            let positions = draw.memory(memory).io(&run.io).start()?;
            Box::new(Within(Box::new(Named::new(positions, keys.clone())), share(n)))
        }
        // Shuffled shards are stretches of the key order, not of the file.
        _ if request.shuffle && request.shard.is_some() => {
            let share = share(m.min(n));
            Box::new(keys.ranks(0..n, threshold(share.start)..threshold(share.end)))
        }
        _ => Box::new(keys.ranks(share(n), Rank::MIN..threshold(m))),
    })
}

impl Draw<'_> {
    pub(super) fn direct(&mut self, put: &mut Put<'_>) -> Result<()> {
        let (known, request) = (self.population.records()?, self.request);
        if let Some(n) = known.filter(|&n| n == 0 || !request.replace) {
            self.check_enough(n, "")?;
        }
        let n = known.unwrap_or(u64::MAX);
        let mut picks = self.picks(n)?;
        let mut density = request.size.of(n) as f64 / n.max(1) as f64;
        if request.replace {
            (picks, density) = (Box::new(Distinct { picks, last: None }), -(-density).exp_m1());
        }
        if request.shuffle {
            density /= request.shard.map_or(1, |(_, count)| count) as f64;
        }
        self.take(picks, density, put)
    }

    /// Reads the picks, and all the other records too if the rest is wanted.
    pub(super) fn take(
        &mut self,
        mut picks: Box<dyn Picks>,
        mut density: f64,
        put: &mut Put<'_>,
    ) -> Result<()> {
        if self.with_rest {
            (picks, density) = (Box::new(WithRest(picks, Every::default())), 1.0);
        }
        let pass = Pass { picks: &mut *picks, density: density.min(1.0), fields: None };
        extract(self.run, self.population, pass, &mut |taken| put(taken.rank, taken.record))?;
        self.run.tally_draws(picks.draws());
        Ok(())
    }
}
