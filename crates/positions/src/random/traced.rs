//! A source of randomness that tells what is drawn from it, and what the algorithm does next.

use std::fmt;

use super::RandomSource;

/// `show` gets one line at a time.
pub(crate) struct Traced<R, F> {
    pub(crate) source: R,
    pub(crate) show: F,
}

impl<R: RandomSource, F: FnMut(fmt::Arguments<'_>)> RandomSource for Traced<R, F> {
    fn word(&mut self) -> u64 {
        let word = self.source.word();
        (self.show)(format_args!("draw {:.6} from 0 to 1", word as f64 / 2f64.powi(64)));
        word
    }

    fn below(&mut self, bound: u64) -> u64 {
        let value = self.source.below(bound);
        (self.show)(format_args!("draw {value} from 0 to {}", bound - 1));
        value
    }

    fn trace(&mut self, step: fmt::Arguments<'_>) {
        (self.show)(format_args!("  {step}"));
    }
}
