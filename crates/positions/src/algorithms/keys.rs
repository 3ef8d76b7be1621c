//! `keys`: the m lowest lazy random keys. O(m + log n) time and draws, constant space.

use std::io;

use crate::positions::Sampler;
use crate::{Keys, Positions, RandomSource, Rank, Ranks, Seed, Work};

/// The keys come from the seed, and `tracer` only hears of them.
pub(crate) fn sample(
    n: u64,
    m: u64,
    seed: Seed,
    mut tracer: impl RandomSource + Send + 'static,
) -> Positions {
    let keys = Keys::new(seed);
    let (threshold, search_draws) = keys.threshold_and_draws(n, m);
    tracer.trace(format_args!(
        "find that exactly {m} keys are below {:.3e}",
        threshold.probability()
    ));
    Positions::new(LowestRanks {
        ranks: keys.ranks(0..n, Rank::MIN..threshold),
        search_draws,
        tracer,
    })
}

struct LowestRanks<R> {
    ranks: Ranks,
    search_draws: u64,
    tracer: R,
}

impl<R: RandomSource + Send + 'static> Sampler for LowestRanks<R> {
    #[inline]
    fn next(&mut self) -> io::Result<Option<u64>> {
        let Some(rank) = self.ranks.next() else { return Ok(None) };
        self.tracer.trace(format_args!(
            "jump to {}, whose key is {:.3e}",
            rank.position,
            rank.probability()
        ));
        Ok(Some(rank.position))
    }

    fn work(&self) -> Work {
        let draws = self.search_draws + self.ranks.draws();
        Work { draws, steps: draws, ..Work::default() }
    }
}
