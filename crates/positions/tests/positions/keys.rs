//! The laws and promises of the default generator.

use std::collections::BinaryHeap;

use crate::common::*;
use drawlot_positions::{Keys, Rank, Seed};

fn keys(seed: u64) -> Keys {
    Keys::new(Seed::from(seed))
}

fn sample(seed: u64, n: u64, m: u64) -> Vec<Rank> {
    let keys = keys(seed);
    keys.ranks(0..n, Rank::MIN..keys.threshold(n, m)).collect()
}

fn positions(ranks: impl IntoIterator<Item = Rank>) -> Vec<u64> {
    ranks.into_iter().map(|rank| rank.position).collect()
}

fn by_rank(ranks: impl IntoIterator<Item = Rank>) -> Vec<Rank> {
    let mut ranks: Vec<_> = ranks.into_iter().collect();
    ranks.sort();
    ranks
}

#[test]
fn every_subset_is_equally_likely() {
    for (n, m) in [(6, 3), (9, 1), (10, 4), (8, 7)] {
        assert!(is_uniform(&subsets(n, m), 50_000, |seed| positions(sample(seed, n, m))));
    }
}

#[test]
fn every_ordered_triple_is_equally_likely() {
    assert!(is_uniform(&orderings(6, 3), 100_000, |seed| positions(by_rank(sample(seed, 6, 3)))));
}

#[test]
fn keys_cut_to_their_band_are_rejected() {
    assert!(!is_uniform(&subsets(6, 3), 50_000, |seed| {
        let coarse = sample(seed, 6, 6).into_iter().map(|r| Rank { key: r.key >> 56, ..r });
        let mut chosen = positions(by_rank(coarse).into_iter().take(3));
        chosen.sort();
        chosen
    }));
}

#[test]
fn positions_in_cells_of_different_shapes_are_ordered_alike() {
    let far_apart = [63, 64, 128, 70_000, (1 << 63) - 1];
    assert!(is_uniform(&orderings(5, 5), 6_000, |seed| {
        let rank = |p: u64| keys(seed).ranks(p..p + 1, Rank::MIN..Rank::MAX).next().unwrap().key;
        let mut order: Vec<u64> = (0..5).collect();
        order.sort_by_cached_key(|&i| rank(far_apart[i as usize]));
        order
    }));
}

#[test]
fn a_single_draw_is_uniform_across_floor_cells() {
    for n in [1_000, TRILLION, 1 << 63] {
        let eighth = |seed| u128::from(sample(seed, n, 1)[0].position) * 8 / u128::from(n);
        assert!(is_flat(8, (0..5_000).map(|seed| eighth(seed) as u64)));
    }
}

#[test]
fn a_sample_has_exactly_m_ascending_positions() {
    for n in [0, 1, 2, 63, 64, 65, 129, 5_000, 100_000] {
        for m in [0, 1, 2, n / 50, n / 5, n / 2, n * 63 / 100, n.max(1) - 1, n, n + 1, u64::MAX] {
            let drawn = positions(sample(n ^ m, n, m));
            assert_eq!(drawn.len() as u64, m.min(n), "{m} of {n}");
            assert!(drawn.is_sorted_by(|a, b| a < b) && drawn.iter().all(|&p| p < n));
        }
    }
}

#[test]
fn a_smaller_sample_is_the_start_of_a_larger_one() {
    for n in [1_200, 1_000_000, 1 << 62] {
        assert_eq!(by_rank(sample(3, n, 100)), by_rank(sample(3, n, 1_000))[..100]);
        let repeats = |m| by_rank(keys(3).with_replacement(n, m));
        assert_eq!(repeats(100), repeats(5_000)[..100]);
    }
}

#[test]
fn a_stream_gives_the_sample_that_a_known_n_gives() {
    for (n, m) in [(5, 9), (700, 600), (1_000_000, 1), (1_000_000, 20_000), (1 << 62, 500)] {
        let mut candidates = keys(5).ranks(0..u64::MAX, Rank::MIN..Rank::MAX);
        let mut best = BinaryHeap::new();
        for end in (1..=7).map(|part| n / 7 * part).chain([n]) {
            while let Some(rank) = candidates.next_before(end) {
                assert!(rank.position < end);
                best.push(rank);
                if best.len() as u64 > m {
                    candidates.lower(best.pop().unwrap());
                }
            }
        }
        assert_eq!(best.into_sorted_vec(), by_rank(sample(5, n, m)));
        let records_kept = m as f64 * (1.0 + (n as f64 / m as f64).ln().max(0.0));
        assert!((candidates.draws() as f64) < 10.0 * records_kept + 20_000.0);
    }
}

#[test]
fn ranges_of_positions_and_of_ranks_add_up_to_the_whole() {
    for (n, m) in [(10_000, 9_000), (TRILLION, 9_000)] {
        let keys = keys(8);
        let (middle, top) = (keys.threshold(n, m / 3), keys.threshold(n, m));
        let parts = [0..n / 3, n / 3..n].into_iter().flat_map(|range| {
            keys.ranks(range.clone(), Rank::MIN..middle).chain(keys.ranks(range, middle..top))
        });
        assert_eq!(by_rank(parts), by_rank(sample(8, n, m)));
    }
}

#[test]
fn a_search_for_almost_nothing_ends_at_once() {
    for bound in [Rank::MIN, Keys::probability_threshold(1e-30), Rank { key: 0, position: 9 }] {
        let mut ranks = keys(1).ranks(0..u64::MAX, Rank::MIN..bound);
        assert_eq!(ranks.next(), None);
        assert!(ranks.draws() < 10_000);
    }
    let mut ranks = keys(1).ranks(0..u64::MAX, Rank { key: u64::MAX, position: 0 }..Rank::MAX);
    assert_eq!(ranks.next_before(100), None);
    assert!(ranks.draws() < 1_000);
}

#[test]
fn huge_populations_are_uniform_in_high_and_low_bits() {
    for n in [TRILLION, 1 << 62, 1 << 63] {
        assert!(is_flat_high_and_low(n, &positions(sample(11, n, 200_000))));
        assert!(is_flat_high_and_low(n, &positions(keys(12).with_replacement(n, 200_000))));
    }
    let through_a_double =
        sample(11, 1 << 62, 200_000).into_iter().map(|r| r.position as f64 as u64);
    assert!(!is_flat_high_and_low(1 << 62, &through_a_double.collect::<Vec<_>>()));
}

#[test]
fn neighbours_are_drawn_independently_with_probability_p() {
    let n = 600_000;
    let law = |p: f64| {
        (0..8u32)
            .map(move |set| set.count_ones() as i32)
            .map(move |k| p.powi(k) * (1.0 - p).powi(3 - k))
    };
    for p in [0.05, 0.3, 0.63, 0.64, 0.8, 0.95] {
        let mut triples = vec![0; n / 3];
        for rank in keys(2).ranks(0..n as u64, Rank::MIN..Keys::probability_threshold(p)) {
            triples[rank.position as usize / 3] |= 1 << (rank.position % 3);
        }
        let mut counts = [0; 8];
        triples.iter().for_each(|&set: &usize| counts[set] += 1);
        assert!(fits(&counts, &law(p).collect::<Vec<_>>()), "p = {p}");
        assert!(!fits(&counts, &law(p - 0.01).collect::<Vec<_>>()), "p = {p}");
    }
}

#[test]
fn extreme_probabilities_are_right() {
    assert_eq!(Keys::probability_threshold(0.0), Rank::MIN);
    assert_eq!(Keys::probability_threshold(1.0), Rank::MAX);
    let drawn = keys(2).ranks(0..1 << 62, Rank::MIN..Keys::probability_threshold(1e-14)).count();
    let mean = 2f64.powi(62) * 1e-14;
    assert!((drawn as f64 - mean).abs() < LIMIT * mean.sqrt());
    let near_time_one = (-50..50).map(|i| 1.0 - (-1f64).exp() + f64::from(i) * 1e-16);
    assert!(near_time_one.map(Keys::probability_threshold).is_sorted());
}

#[test]
fn draws_with_replacement_are_independent() {
    for (n, m) in [(5, 2), (2, 6)] {
        let draw = |seed| positions(by_rank(keys(seed).with_replacement(n, m)));
        assert!(is_uniform(&tuples(n, m), 30_000, draw));
    }
    assert!(!is_uniform(&tuples(5, 2), 30_000, |seed| positions(by_rank(sample(seed, 5, 2)))));
    let long_run = positions(by_rank(keys(4).with_replacement(7, 400_000)));
    assert!(is_flat(49, long_run.chunks(2).map(|pair| pair[0] * 7 + pair[1])));
}

#[test]
fn replacement_gives_m_draws_by_position_then_key() {
    for (n, m) in
        [(0, 5), (5, 0), (1, 1), (1, 1_000_000), (3, 100_000), (300, 900_000), (99_999, 300_000)]
    {
        let mut repeats = keys(6).with_replacement(n, m);
        let mut drawn: Vec<_> = std::iter::from_fn(|| repeats.next_before(n / 2)).collect();
        assert!(drawn.iter().all(|rank| rank.position < n / 2));
        drawn.extend(repeats);
        assert_eq!(drawn.len() as u64, if n == 0 { 0 } else { m });
        assert!(drawn.is_sorted_by_key(|rank| (rank.position, rank.key)));
        assert!(drawn.iter().all(|rank| rank.position < n));
    }
}

#[test]
fn hashes_are_uniform_and_unrelated_to_ranks_and_to_each_other() {
    let (keys, n) = (keys(0), 200_000);
    let pairs = |a: &dyn Fn(u64) -> u64| {
        is_flat(256, (0..n).map(|p| a(p) % 16 * 16 + (keys.hash(p) >> 60)))
    };
    assert!(pairs(&|p| keys.hash(p)));
    assert!(pairs(&|p| keys.hash(p + 1) >> 60));
    assert!(pairs(&|p| keys.hash_wide(p.into()) >> 60));
    assert!(pairs(&|p| keys.hash_wide(u128::from(p) << 64)));
    let order = positions(by_rank(sample(0, n, n)));
    assert!(is_flat(256, (0..n).map(|i| i * 16 / n * 16 + (keys.hash(order[i as usize]) >> 60))));
}

#[test]
fn every_bit_of_the_seed_counts() {
    let mut seen = std::collections::HashSet::new();
    for bit in 0..256 {
        let digits: String =
            (0..64).map(|i| if i == bit / 4 { 1u8 << (bit % 4) } else { 0 }.to_string()).collect();
        let keys = Keys::new(format!("0x{digits}").parse().unwrap());
        assert!(seen.insert(keys.threshold(TRILLION, 1).key) && seen.insert(keys.hash(0)));
    }
}

#[test]
fn short_ranges_that_share_their_lowest_ranks_get_the_same_ones_from_fewer_random_words() {
    let (alone, mut sharing) = (Keys::new(Seed::from(5)), Keys::new(Seed::from(5)));
    for bound in [Keys::probability_threshold(0.25), Rank::MAX] {
        let (mut plain_draws, mut shared_draws) = (0, 0);
        for start in (0..1_500_000).step_by(2_500) {
            let positions = start..start + 2_500;
            shared_draws += sharing.prepare(&positions, bound);
            let [mut plain, mut shared] =
                [&alone, &sharing].map(|keys| keys.ranks(positions.clone(), Rank::MIN..bound));
            assert!(plain.by_ref().eq(shared.by_ref()), "{positions:?}");
            (plain_draws, shared_draws) =
                (plain_draws + plain.draws(), shared_draws + shared.draws());
        }
        assert!(shared_draws * 10 < plain_draws * 9, "{shared_draws} of {plain_draws}");
    }
}
