//! Mistakes found in published statements of these methods. Each is written as a sampler, and must
//! fail the check that its mended form passes.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashMap};

use crate::common::*;
use drawlot_positions::{Generator, RandomSource};

/// Runs both forms through the proof by enumeration and through chi-square, and returns the slip's law.
fn caught(n: u64, m: u64, sampler: impl Fn(&mut dyn RandomSource, bool) -> Vec<u64>) -> Law {
    let [mended, slip] =
        [false, true].map(|slip| law(|mut path| ascending(sampler(&mut path, slip))));
    assert_eq!(mended, evenly(subsets(n, m), CERTAIN));
    assert_ne!(slip, mended);
    caught_by_chi_square(n, m, sampler);
    slip
}

fn caught_by_chi_square(n: u64, m: u64, sampler: impl Fn(&mut dyn RandomSource, bool) -> Vec<u64>) {
    for slip in [false, true] {
        let draw = |seed: u64| ascending(sampler(&mut Generator::new(seed.into()), slip));
        assert_eq!(is_uniform(&subsets(n, m), 40_000, draw), !slip);
    }
}

#[test]
fn fisher_yates_that_draws_below_the_current_slot_misses_subsets() {
    let law = caught(5, 2, |random, slip| {
        let mut array = [0, 1, 2, 3, 4];
        for slot in [4, 3] {
            array.swap(slot, random.below(slot as u64 + u64::from(!slip)) as usize);
        }
        array[3..].to_vec()
    });
    assert!(law.len() < 10);
}

#[test]
fn a_sparse_swap_that_assumes_slot_k_holds_k_repeats_positions() {
    let law = caught(5, 3, |random, slip| {
        let mut moved = HashMap::new();
        let deal = |k: u64| {
            let slot = k + random.below(5 - k);
            let content = if slip { k } else { *moved.get(&k).unwrap_or(&k) };
            moved.insert(slot, content).unwrap_or(slot)
        };
        (0..3).map(deal).collect()
    });
    assert!(law.keys().any(|sample| sample[0] == sample[1] || sample[1] == sample[2]));
}

#[test]
fn a_binomial_over_all_that_is_left_gives_the_wrong_skips() {
    let skip = |random: &mut dyn RandomSource, wanted: u64, left: u64, slip: bool| {
        let least = (0..wanted).map(|_| random.word()).min().unwrap();
        let trials = if slip { left } else { left - wanted };
        (0..trials).filter(|_| random.word() < least).count() as u64
    };
    for slip in [false, true] {
        let mut random = Generator::new(1.into());
        let skips: Vec<_> = (0..100_000).map(|_| skip(&mut random, 2, 5, slip)).collect();
        assert_eq!(follows_the_skip_law(5, 2, skips.iter().copied()), !slip);
        assert_eq!(skips.iter().any(|&skip| skip > 3), slip);
        let zeros = skips.iter().filter(|&&skip| skip == 0).count() as u64;
        let chance = if slip { 2.0 / 7.0 } else { 0.4 };
        assert!(fits(&[zeros, 100_000 - zeros], &[chance, 1.0 - chance]));
    }
}

#[test]
fn merging_with_fixed_odds_favours_lopsided_samples() {
    let law = caught(4, 2, |random, slip| {
        let mut parts = [vec![0, 1], vec![2, 3]];
        let step = |taken: u64| {
            let (first, all) = if slip { (2, 4) } else { (parts[0].len() as u64, 4 - taken) };
            let part = &mut parts[usize::from(random.below(all) >= first)];
            part.swap_remove(random.below(part.len() as u64) as usize)
        };
        (0..2).map(step).collect()
    });
    assert_eq!(law[&vec![0, 1]], CERTAIN / 4);
}

#[test]
fn a_reservoir_that_tests_the_record_number_never_replaces() {
    let law = caught(5, 2, |random, slip| {
        let mut reservoir = vec![0, 1];
        for j in 3..=5 {
            let h = 1 + random.below(j);
            if (if slip { j } else { h }) <= 2 {
                reservoir[h as usize - 1] = j - 1;
            }
        }
        reservoir
    });
    assert_eq!(law[&vec![0, 1]], CERTAIN);
}

#[test]
fn a_heap_that_never_evicts_grows_past_m() {
    caught_by_chi_square(5, 2, |random, slip| {
        let mut heap = BinaryHeap::new();
        for position in 0..5 {
            let entry = Reverse((random.word(), position));
            if heap.len() < 2 || heap.peek().is_some_and(|least| entry < *least) {
                heap.push(entry);
            }
            if heap.len() > 2 && !slip {
                heap.pop();
            }
        }
        heap.into_iter().map(|Reverse((_, position))| position).collect()
    });
}

#[test]
fn taking_the_record_after_a_random_byte_favours_those_after_long_ones() {
    let (starts, bytes) = ([0, 2, 9, 10], 12);
    caught_by_chi_square(4, 1, |random, slip| {
        loop {
            let byte = random.below(bytes);
            let next = starts.partition_point(|&start| start < byte) % starts.len();
            if slip || starts[next] == byte {
                return vec![next as u64];
            }
        }
    });
}

#[test]
fn a_quota_for_each_file_has_the_wrong_joint_law_and_loses_small_files() {
    let files = [0..3, 3..6, 6..7];
    let law = caught(7, 2, |random, slip| {
        let mut take = |file: &std::ops::Range<u64>| {
            let size = file.end - file.start;
            let choices = subsets(size, (2.0 * size as f64 / 7.0).round() as u64);
            let chosen = &choices[random.below(choices.len() as u64) as usize];
            chosen.iter().map(|position| file.start + position).collect::<Vec<_>>()
        };
        if slip { files.iter().flat_map(take).collect() } else { take(&(0..7)) }
    });
    assert!(law.keys().all(|sample| sample[0] < 3 && (3..6).contains(&sample[1])));
}
