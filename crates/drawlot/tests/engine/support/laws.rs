//! Pearson's test of observed outcomes against exact probabilities.
//!
//! Seeds are 0, 1, 2 and so on. A right sampler fails one test with probability about 10^-6.

use std::collections::BTreeMap;

use crate::support::common::{Dataset, Request, ids};

pub(crate) type Law = BTreeMap<Vec<u64>, f64>;

/// Whether `trials` outcomes, one for each seed, fit `law`.
pub(crate) fn fits(law: &Law, trials: u64, mut draw: impl FnMut(u64) -> Vec<u64>) -> bool {
    assert!((law.values().sum::<f64>() - 1.0).abs() < 1e-9);
    assert!(law.values().all(|p| p * trials as f64 >= 8.0), "too few trials for this law");
    let mut seen = BTreeMap::new();
    for seed in 0..trials {
        *seen.entry(draw(seed)).or_insert(0.0) += 1.0;
    }
    let term = |(outcome, p): (&Vec<u64>, &f64)| {
        let expected = p * trials as f64;
        (seen.get(outcome).unwrap_or(&0.0) - expected).powi(2) / expected
    };
    // The Wilson-Hilferty quantile, at the normal deviate for 10^-6.
    let freedom = (law.len() - 1) as f64;
    let spread = 2.0 / (9.0 * freedom);
    let limit = freedom * (1.0 - spread + 4.753 * spread.sqrt()).powi(3);
    seen.keys().all(|outcome| law.contains_key(outcome))
        && law.iter().map(term).sum::<f64>() < limit
}

/// Every sequence of `m` successive draws in proportion to `weights`.
pub(crate) fn successive(weights: &[f64], m: usize) -> Law {
    (0..m).fold(Law::from([(Vec::new(), 1.0)]), |law, _| {
        let extend = |(drawn, p): (Vec<u64>, f64)| {
            let left: Vec<_> =
                (0..).zip(weights).filter(|(id, w)| !drawn.contains(id) && **w > 0.0).collect();
            let total: f64 = left.iter().map(|(_, weight)| **weight).sum();
            left.into_iter()
                .map(move |(id, weight)| ([&drawn[..], &[id]].concat(), p * weight / total))
        };
        law.into_iter().flat_map(extend).collect()
    })
}

/// The same law with the order forgotten.
pub(crate) fn unordered(ordered: Law) -> Law {
    mapped(ordered, |outcome| {
        let mut sorted = outcome.to_vec();
        sorted.sort_unstable();
        sorted
    })
}

pub(crate) fn subsets(n: usize, m: usize) -> Law {
    unordered(successive(&vec![1.0; n], m))
}

/// Two independent outcomes, one after the other.
pub(crate) fn product(first: &Law, second: &Law) -> Law {
    let pairs = first
        .iter()
        .flat_map(|a| second.iter().map(move |b| ([&a.0[..], b.0].concat(), a.1 * b.1)));
    pairs.collect()
}

/// Each of `n` records on its own, with probability `p`.
pub(crate) fn independent(n: u64, p: f64) -> Law {
    let one = |id| Law::from([(vec![id], p), (vec![], 1.0 - p)]);
    (1..n).fold(one(0), |law, id| product(&law, &one(id)))
}

/// The law of what `outcome` makes of each outcome of `law`.
pub(crate) fn mapped(law: Law, outcome: impl Fn(&[u64]) -> Vec<u64>) -> Law {
    let mut result = Law::new();
    law.into_iter().for_each(|(own, p)| *result.entry(outcome(&own)).or_default() += p);
    result
}

/// Whether the `id`s that `request` draws from `table` fit `law`.
pub(crate) fn draws_by(law: &Law, table: &mut Dataset, request: &Request) -> bool {
    fits(law, 2000, |seed| ids(table, &request.clone().seed(seed)))
}

/// The `id`s of the rows whose key is among the `drawn`.
pub(crate) fn records_of(keys: &[u64], drawn: &[u64]) -> Vec<u64> {
    (0..).zip(keys).filter(|(_, key)| drawn.contains(key)).map(|(id, _)| id).collect()
}
