//! Statistical checks. Seeds are fixed, and every test rejects at five standard deviations, which a
//! right sampler reaches about once in 3 million tries.

#![allow(dead_code, reason = "each user uses a part")]

use std::collections::BTreeMap;

pub(crate) const LIMIT: f64 = 5.0;

/// Pearson's statistic as a standard normal deviate, by the Wilson-Hilferty approximation.
pub(crate) fn deviate(counts: &[u64], probabilities: &[f64]) -> f64 {
    assert_eq!(counts.len(), probabilities.len());
    assert!((probabilities.iter().sum::<f64>() - 1.0).abs() < 1e-6);
    let total = counts.iter().sum::<u64>() as f64;
    assert!(probabilities.iter().all(|p| p * total >= 5.0), "too few trials for chi-square");
    let term = |(&count, p): (&u64, &f64)| (count as f64 - p * total).powi(2) / (p * total);
    let statistic: f64 = counts.iter().zip(probabilities).map(term).sum();
    let freedom = (counts.len() - 1) as f64;
    let variance = 2.0 / (9.0 * freedom);
    ((statistic / freedom).cbrt() - 1.0 + variance) / variance.sqrt()
}

pub(crate) fn fits(counts: &[u64], probabilities: &[f64]) -> bool {
    deviate(counts, probabilities) < LIMIT
}

/// Whether values fall evenly on `0..cells`.
pub(crate) fn is_flat(cells: u64, values: impl IntoIterator<Item = u64>) -> bool {
    let mut counts = vec![0; cells as usize];
    values.into_iter().for_each(|value| counts[value as usize] += 1);
    fits(&counts, &vec![1.0 / cells as f64; cells as usize])
}

/// Whether `draw`, given the seeds `0..trials`, gives each of `outcomes` alike and nothing else.
pub(crate) fn is_uniform(
    outcomes: &[Vec<u64>],
    trials: u64,
    draw: impl FnMut(u64) -> Vec<u64>,
) -> bool {
    let index: BTreeMap<_, u64> = outcomes.iter().zip(0..).collect();
    let drawn: Option<Vec<_>> = (0..trials).map(draw).map(|o| index.get(&o).copied()).collect();
    drawn.is_some_and(|drawn| is_flat(outcomes.len() as u64, drawn))
}

/// Whether positions of `0..n` are even in their leading digits, lowest bits and next lowest bits.
pub(crate) fn is_flat_high_and_low(n: u64, positions: &[u64]) -> bool {
    is_flat(256, positions.iter().map(|&p| (u128::from(p) * 256 / u128::from(n)) as u64))
        && is_flat(256, positions.iter().map(|p| p % 256))
        && is_flat(256, positions.iter().map(|p| p / 256 % 256))
}

/// Every list of m values below n.
pub(crate) fn tuples(n: u64, m: u64) -> Vec<Vec<u64>> {
    (0..m).fold(vec![vec![]], |lists, _| {
        lists.iter().flat_map(|list| (0..n).map(move |v| [&list[..], &[v]].concat())).collect()
    })
}

/// Every list of m different values below n.
pub(crate) fn orderings(n: u64, m: u64) -> Vec<Vec<u64>> {
    let distinct = |list: &Vec<u64>| (1..list.len()).all(|i| !list[..i].contains(&list[i]));
    tuples(n, m).into_iter().filter(distinct).collect()
}

/// Every ascending list of m different values below n.
pub(crate) fn subsets(n: u64, m: u64) -> Vec<Vec<u64>> {
    let sets = (0..1u64 << n).filter(|set| u64::from(set.count_ones()) == m);
    sets.map(|set| (0..n).filter(|i| set >> i & 1 == 1).collect()).collect()
}
