//! The statistical laws of the named algorithms, from tiny populations to 2^63.

use crate::common::*;
use drawlot_positions::Algorithm::{self, *};
use drawlot_positions::Draw;

const FLOATING: [Algorithm; 4] = [Vitter, BetaBinomial, HiddenShuffle, ReservoirSkip];

fn is_linear_in_n(algorithm: &Algorithm) -> bool {
    matches!(algorithm, Swap | Selection | Heap | Reservoir)
}

#[test]
fn every_subset_is_equally_likely() {
    for &algorithm in Algorithm::ALL {
        for (n, m) in [(5, 2), (7, 1), (9, 4), (8, 6)] {
            let sampler = |seed| draw(algorithm, n, m, seed);
            let trials = if algorithm == External { 5_000 } else { 40_000 };
            assert!(is_uniform(&subsets(n, m), trials, sampler), "{algorithm}: {m} of {n}");
        }
    }
}

/// Sparse enough for Vitter's rejection step and for the binomial's.
#[test]
fn every_subset_of_a_sparse_sample_is_equally_likely() {
    for algorithm in FLOATING {
        for (n, m) in [(27, 2), (70, 2), (40, 3)] {
            let outcomes: Vec<_> = orderings(n, m).into_iter().filter(|o| o.is_sorted()).collect();
            let sampler = |seed| draw(algorithm, n, m, seed);
            assert!(is_uniform(&outcomes, 300_000, sampler), "{algorithm}: {m} of {n}");
        }
    }
}

#[test]
fn first_and_last_skips_follow_the_exact_law() {
    let sizes = [
        (5, 2),
        (40, 3),
        (100, 30),
        (300, 20),
        (2_000, 70),
        (10_000, 5),
        (TRILLION, 4),
        (1 << 62, 3),
    ];
    for algorithm in FLOATING.into_iter().chain([Keys]) {
        for (n, m) in sizes {
            let slow = matches!(algorithm, ReservoirSkip | Keys);
            let seeds = 0..if slow { 10_000 } else { 100_000 };
            let samples: Vec<_> = seeds.map(|seed| draw(algorithm, n, m, seed)).collect();
            let first = samples.iter().map(|sample| sample[0]);
            let last = samples.iter().map(|sample| n - 1 - sample[m as usize - 1]);
            assert!(follows_the_skip_law(n, m, first), "{algorithm}: first of {m} of {n}");
            assert!(follows_the_skip_law(n, m, last), "{algorithm}: last of {m} of {n}");
        }
    }
}

#[test]
fn huge_populations_are_uniform_in_high_and_low_bits() {
    for algorithm in Algorithm::ALL.iter().copied().filter(|algorithm| !is_linear_in_n(algorithm)) {
        for n in [TRILLION, 1 << 62, 1 << 63] {
            // Many short skips and a few long ones strain a double in different ways.
            for (m, samples) in [(40_000, 1), (2, 4_000)] {
                let positions: Vec<_> =
                    (0..samples).flat_map(|seed| draw(algorithm, n, m, seed)).collect();
                assert_eq!(positions.len() as u64, m * samples);
                assert!(is_flat_high_and_low(n, &positions), "{algorithm}: {m} of {n}");
            }
        }
    }
}

/// Positions add up skips, which can hide a skip's favouring round numbers.
#[test]
fn the_gaps_in_a_huge_population_have_uniform_low_bits() {
    for algorithm in FLOATING {
        let pairs = (0..10_000).map(|seed| draw(algorithm, 1 << 62, 2, seed));
        let (firsts, gaps): (Vec<_>, Vec<_>) =
            pairs.map(|s| (s[0] % 256, (s[1] - s[0]) % 256)).unzip();
        assert!(is_flat(256, firsts) && is_flat(256, gaps), "{algorithm}");
    }
}

#[test]
fn every_size_gives_m_ascending_positions() {
    for &algorithm in Algorithm::ALL {
        for n in [0, 1, 2, 3, 255, 256, 257, 513, 3_000] {
            for m in [0, 1, n / 20, n / 2, n / 2 + 1, n.max(1) - 1, n, n + 1, u64::MAX] {
                let sample = draw(algorithm, n, m, n ^ m);
                assert_eq!(sample.len() as u64, m.min(n), "{algorithm}: {m} of {n}");
                assert!(sample.is_sorted_by(|a, b| a < b) && sample.iter().all(|&p| p < n));
            }
        }
    }
}

#[test]
fn the_most_extreme_words_still_give_a_valid_sample() {
    for algorithm in FLOATING {
        for (n, m) in [(2, 1), (9, 8), (1_000, 3), (1 << 63, 1), (1 << 63, 5)] {
            for pattern in 0..256u64 {
                let mut words = (0..8).map(move |bit| (pattern >> bit & 1).wrapping_neg());
                let mut rest = drawlot_positions::Generator::new(pattern.into());
                let source = move || {
                    words.next().unwrap_or_else(|| drawlot_positions::RandomSource::word(&mut rest))
                };
                let (sample, _) = run(Draw::with_source(algorithm, n, m, source));
                assert_eq!(sample.len() as u64, m);
                assert!(sample.is_sorted_by(|a, b| a < b) && sample.iter().all(|&p| p < n));
            }
        }
    }
}
