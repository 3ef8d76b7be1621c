//! Exact expectations. They share no code with the engine's cost model, which is under test too.

/// The chance that none of `given` records is among m of n: C(n − given, m) / C(n, m), as a logarithm.
fn log_missed(n: u64, m: u64, given: u64) -> f64 {
    if given > n - m {
        return f64::NEG_INFINITY;
    }
    (0..given).map(|i| (-(m as f64) / (n - i) as f64).ln_1p()).sum()
}

/// The expected number of blocks of `b` records that hold at least one of m chosen from n.
pub(crate) fn blocks_hit(n: u64, m: u64, b: u64) -> f64 {
    let hit = |records| -log_missed(n, m, records).exp_m1();
    (n / b) as f64 * hit(b) + hit(n % b)
}

/// The chance of each jump g from 0 to V − v, with v `wanted` of V `left`: C(V−g−1, v−1) / C(V, v).
pub(crate) fn jump_chances(left: u64, wanted: u64) -> Vec<f64> {
    let taken_next = |g| wanted as f64 / (left - g) as f64;
    (0..=left - wanted).map(|g| log_missed(left, wanted, g).exp() * taken_next(g)).collect()
}

/// The mean and variance of the draws that find `distinct` different values among n.
pub(crate) fn draws_until_distinct(n: u64, distinct: u64) -> (f64, f64) {
    let waits = (0..distinct).map(|held| n as f64 / (n - held) as f64);
    waits.fold((0.0, 0.0), |(mean, variance), wait| (mean + wait, variance + wait * (wait - 1.0)))
}

/// The expected number of equal pairs in m draws from n.
pub(crate) fn colliding_pairs(n: u64, m: u64) -> f64 {
    m as f64 * (m as f64 - 1.0) / (2.0 * n as f64)
}

/// The chance that m draws from n all differ.
pub(crate) fn all_distinct(n: u64, m: u64) -> f64 {
    (0..m).map(|i| (-(i as f64) / n as f64).ln_1p()).sum::<f64>().exp()
}

/// A ceiling on the expected rounds of `sort`. A draw repeats with probability below r = m/n, so
/// a round follows the k-th with probability at most min(1, m r^k); this bounds their sum.
pub(crate) fn mean_rounds_bound(n: u64, m: u64) -> f64 {
    let r = m as f64 / n as f64;
    ((m as f64).ln() / -r.ln()).ceil() + 1.0 / (1.0 - r)
}

/// The blocks that a textbook merge sort reads and writes: 2 (m/B) ⌈log_{M/B}(m/B)⌉.
pub(crate) fn merge_sort_ios(m: u64, memory: u64, b: u64) -> f64 {
    let (blocks, fan_in) = (m.div_ceil(b), memory / b);
    let passes = (blocks.max(2) - 1).ilog(fan_in) + 1;
    (2 * blocks * u64::from(passes)) as f64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn expected_blocks_are_the_mean_over_every_subset() {
        let n = 10;
        for (m, b) in (1..=n).flat_map(|m| [1, 3, 5, 16].map(|b| (m, b))) {
            let subsets = (0u64..1 << n).filter(|set| u64::from(set.count_ones()) == m);
            let hit = |set: u64| {
                (0..n.div_ceil(b)).filter(|i| set >> (i * b) & ((1 << b) - 1) != 0).count()
            };
            let mean = subsets.clone().map(hit).sum::<usize>() as f64 / subsets.count() as f64;
            assert!((blocks_hit(n, m, b) - mean).abs() < 1e-9, "{m} in blocks of {b}");
        }
    }

    #[test]
    fn known_values_are_met() {
        assert!((draws_until_distinct(6, 6).0 - 14.7).abs() < 1e-9);
        assert!((draws_until_distinct(6, 6).1 - 38.99).abs() < 1e-9);
        assert!((all_distinct(365, 23) - 0.4927).abs() < 1e-4);
        assert_eq!([32, 33].map(|blocks| merge_sort_ios(blocks, 32, 1)), [64.0, 132.0]);
    }
}
