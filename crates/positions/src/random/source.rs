//! Where the named algorithms get their randomness.

use super::{Purpose, Xoshiro, block};
use crate::{Seed, Work};
use std::fmt;

/// A supply of independent uniform 64-bit words.
///
/// A closure that returns words is one, so any generator plugs in: `move || rng.next_u64()`.
pub trait RandomSource {
    /// The next word.
    fn word(&mut self) -> u64;

    /// A uniform integer in `0..bound`, for `bound > 0`.
    ///
    /// The default is Lemire's multiplication with rejection, which has no bias.
    #[inline]
    fn below(&mut self, bound: u64) -> u64 {
        loop {
            let product = u128::from(self.word()) * u128::from(bound);
            let low = product as u64;
            // The first test nearly always spares the division.
            if low >= bound || low >= bound.wrapping_neg() % bound {
                return (product >> 64) as u64;
            }
        }
    }

    /// Hears what the algorithm does with the draws. Unless it is overridden, it compiles to nothing.
    #[doc(hidden)]
    #[inline(always)]
    fn trace(&mut self, _step: fmt::Arguments<'_>) {}
}

impl<F: FnMut() -> u64> RandomSource for F {
    #[inline]
    fn word(&mut self) -> u64 {
        self()
    }
}

/// The words that a [`Seed`] gives, on every platform and in every release.
#[derive(Clone, Debug)]
pub struct Generator(Xoshiro);

impl Generator {
    /// Starts the seed's stream, which is independent of its [`Keys`](crate::Keys).
    pub fn new(seed: Seed) -> Generator {
        Generator(Xoshiro::new(block(seed, Purpose::Stream, [0; 3])))
    }
}

impl RandomSource for Generator {
    #[inline]
    fn word(&mut self) -> u64 {
        self.0.word()
    }
}

/// A source of randomness that counts its draws. The algorithm adds the rest of its work to the
/// same counts.
pub(crate) struct CountingRng<R> {
    source: R,
    pub(crate) work: Work,
}

impl<R: RandomSource> CountingRng<R> {
    pub(crate) fn new(source: R) -> CountingRng<R> {
        CountingRng { source, work: Work::default() }
    }

    #[inline]
    pub(crate) fn word(&mut self) -> u64 {
        self.work.draws += 1;
        self.source.word()
    }

    #[inline]
    pub(crate) fn below(&mut self, bound: u64) -> u64 {
        self.work.draws += 1;
        self.source.below(bound)
    }

    #[inline(always)]
    pub(crate) fn trace(&mut self, step: fmt::Arguments<'_>) {
        self.source.trace(step);
    }

    /// Notes what has become of a draw in an algorithm that keeps only new positions.
    #[inline]
    pub(crate) fn note_outcome(&mut self, position: u64, is_new: bool) {
        self.work.collisions += u64::from(!is_new);
        match is_new {
            true => self.trace(format_args!("keep {position}")),
            false => self.trace(format_args!("reject {position}: it was drawn before")),
        }
    }

    /// Uniform strictly between 0 and 1, so that its logarithm is finite and negative.
    #[inline]
    pub(crate) fn open_unit(&mut self) -> f64 {
        ((self.word() >> 12) as f64 + 0.5) / (1u64 << 52) as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_surplus_words_of_a_range_are_redrawn() {
        // Below 3 * 2^62, the words 0 and 1 both map to 0 while only the word 2 maps to 1.
        let mut words = [0, 1, 2, 4, 5].into_iter();
        let mut source = || words.next().unwrap();
        assert_eq!([(); 3].map(|()| source.below(3 << 62)), [0, 1, 3]);
    }

    #[test]
    fn a_unit_is_never_0_or_1() {
        assert!(
            CountingRng::new(|| 0).open_unit() > 0.0
                && CountingRng::new(|| u64::MAX).open_unit() < 1.0
        );
    }
}
