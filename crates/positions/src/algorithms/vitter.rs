//! `vitter`: Algorithm D (Vitter, 1987). O(m) expected time and draws, O(1) space.
//!
//! With v wanted of V left, it proposes the least of v uniform reals in [0, V). That has density
//! g(x) = (v/V) (1 - x/V)^(v-1), and the skip's law f obeys f(floor x) <= g(x) V / (V - v + 1).

use libm::{exp, log1p};

use crate::RandomSource;
use crate::distributions::{min_of_uniforms, round_length, skip_by_search};
use crate::random::CountingRng;

/// With fewer records than this for each one wanted, searching is quicker than rejection.
const DENSE: u64 = 13;

#[inline]
pub(crate) fn skip(rng: &mut CountingRng<impl RandomSource>, wanted: u64, left: u64) -> u64 {
    if wanted == 1 {
        rng.work.steps += 1;
        return rng.below(left);
    }
    if left / DENSE < wanted {
        return skip_by_search(rng, wanted, left);
    }
    let choices = left - wanted + 1;
    let (size, span, others) = (left as f64, choices as f64, (wanted - 1) as f64);
    loop {
        rng.work.steps += 1;
        let fraction = min_of_uniforms(rng, wanted);
        let skip = round_length(rng, fraction * size, size / wanted as f64);
        if skip >= choices {
            rng.trace(format_args!("reject a jump over {skip}, which leaves too few"));
            continue;
        }
        let height = rng.open_unit() * size / span;
        // Vitter's squeeze is f/g >= r^(v-1), with r = (1 - skip/span) / (1 - fraction). Using the
        // lower bound 1 + (v-1)(r-1) avoids computing the power.
        let squeeze = 1.0 + others * (fraction - skip as f64 / span) / (1.0 - fraction);
        if height <= squeeze
            || height * exp(others * log1p(-fraction)) <= probability_ratio(rng, wanted, left, skip)
        {
            return skip;
        }
        rng.trace(format_args!("reject a jump over {skip}"));
    }
}

/// f(skip) / f(0), by the shorter of its two product forms.
#[cold]
fn probability_ratio(
    rng: &mut CountingRng<impl RandomSource>,
    wanted: u64,
    left: u64,
    skip: u64,
) -> f64 {
    let (terms, gap) = (skip.min(wanted - 1), skip.max(wanted - 1));
    rng.work.steps += terms;
    (1..=terms).map(|i| (left - gap - i) as f64 / (left - i) as f64).product()
}
