//! The walk that `selection`, `vitter` and `beta-binomial` share. They differ in how they draw a
//! skip: with v wanted of V left, a skip of g has probability C(V-g-1, v-1) / C(V, v).

use std::io;

use crate::positions::Sampler;
use crate::random::CountingRng;
use crate::{Positions, RandomSource, Work};

/// `skip` takes the records wanted and the records left, with 0 < wanted <= left.
pub(crate) fn sample<R: RandomSource + Send + 'static>(
    n: u64,
    m: u64,
    rng: CountingRng<R>,
    skip: impl Fn(&mut CountingRng<R>, u64, u64) -> u64 + Send + 'static,
) -> Positions {
    Positions::new(SkipSampler { n, wanted: m, left: n, rng, skip })
}

struct SkipSampler<R, F> {
    n: u64,
    wanted: u64,
    left: u64,
    rng: CountingRng<R>,
    skip: F,
}

impl<R, F> Sampler for SkipSampler<R, F>
where
    R: RandomSource + Send + 'static,
    F: Fn(&mut CountingRng<R>, u64, u64) -> u64 + Send + 'static,
{
    #[inline]
    fn next(&mut self) -> io::Result<Option<u64>> {
        if self.wanted == 0 {
            return Ok(None);
        }
        let skip = (self.skip)(&mut self.rng, self.wanted, self.left);
        self.left -= skip + 1;
        self.wanted -= 1;
        let position = self.n - self.left - 1;
        self.rng.trace(format_args!("take {position}, after a jump of {skip} in all"));
        Ok(Some(position))
    }

    fn work(&self) -> Work {
        self.rng.work
    }
}
