//! What the tests share.

mod enumeration;
mod statistics;

use drawlot_positions::{Algorithm, Draw, RandomSource, Work};
pub(crate) use enumeration::*;
pub(crate) use statistics::*;

pub(crate) const TRILLION: u64 = 1_000_000_000_000;

/// The algorithms that take the first m distinct values of one sequence of draws.
pub(crate) const FIRST_DISTINCT: [Algorithm; 5] =
    [Algorithm::Hash, Algorithm::Tree, Algorithm::Sort, Algorithm::Bucket, Algorithm::External];

pub(crate) fn run(draw: Draw<impl RandomSource + Send + 'static>) -> (Vec<u64>, Work) {
    let mut positions = draw.start().unwrap();
    (positions.by_ref().map(Result::unwrap).collect(), positions.work())
}

pub(crate) fn unsorted(draw: Draw<impl RandomSource + Send + 'static>) -> Vec<u64> {
    draw.start_unsorted().unwrap().map(Result::unwrap).collect()
}

pub(crate) fn draw(algorithm: Algorithm, n: u64, m: u64, seed: u64) -> Vec<u64> {
    run(Draw::new(algorithm, n, m, seed.into())).0
}

pub(crate) fn ascending(mut positions: Vec<u64>) -> Vec<u64> {
    positions.sort();
    positions
}

/// Whether the first position of a sample of m from n follows the exact law of a skip. Skips are
/// pooled into about 20 equally likely ranges.
pub(crate) fn follows_the_skip_law(n: u64, m: u64, skips: impl Iterator<Item = u64>) -> bool {
    let at_least =
        |g: u64| (0..m).map(|i| (n - i).saturating_sub(g) as f64 / (n - i) as f64).product::<f64>();
    let quantile = |part: u32| {
        let (mut low, mut high) = (0, n);
        while low < high {
            let middle = low + (high - low) / 2;
            (low, high) = if at_least(middle) > f64::from(part) / 20.0 {
                (middle + 1, high)
            } else {
                (low, middle)
            };
        }
        low
    };
    let mut edges: Vec<u64> = (1..=20).rev().map(quantile).chain([n - m + 1]).collect();
    edges.dedup();
    let mut counts = vec![0; edges.len() - 1];
    for skip in skips {
        let Some(count) = counts.get_mut(edges.partition_point(|&edge| edge <= skip) - 1) else {
            return false;
        };
        *count += 1;
    }
    fits(&counts, &edges.windows(2).map(|e| at_least(e[0]) - at_least(e[1])).collect::<Vec<_>>())
}
