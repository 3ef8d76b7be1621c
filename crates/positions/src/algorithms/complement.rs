//! The rule that `hash`, `tree`, `sort`, `bucket` and `external` share: for m > n/2, draw the
//! positions to leave out. Every draw is then new with probability at least 1/2.

use std::io;
use std::ops::Range;

use crate::positions::Sampler;
use crate::random::CountingRng;
use crate::{Error, Positions, RandomSource, Work};

/// How many distinct positions to draw.
pub(crate) fn size(n: u64, m: u64) -> u64 {
    m.min(n - m)
}

/// The sample of m. `draw` is asked for `size(n, m)` of the n positions.
pub(crate) fn sample<R: RandomSource>(
    n: u64,
    m: u64,
    mut rng: CountingRng<R>,
    draw: impl FnOnce(u64, u64, CountingRng<R>) -> io::Result<Positions>,
) -> Result<Positions, Error> {
    if size(n, m) == m {
        return Ok(draw(n, m, rng)?);
    }
    rng.trace(format_args!("most records are wanted, so choose the {} to leave out", n - m));
    let left_out = draw(n, n - m, rng)?;
    Ok(Positions::new(Complement { left_out, gap: 0..0, next_gap: 0, n }))
}

struct Complement {
    left_out: Positions,
    gap: Range<u64>,
    next_gap: u64,
    n: u64,
}

impl Sampler for Complement {
    #[inline]
    fn next(&mut self) -> io::Result<Option<u64>> {
        while self.gap.is_empty() && self.next_gap < self.n {
            let end = self.left_out.next().transpose()?.unwrap_or(self.n);
            (self.gap, self.next_gap) = (self.next_gap..end, end + 1);
        }
        Ok(self.gap.next())
    }

    fn work(&self) -> Work {
        self.left_out.work()
    }
}
