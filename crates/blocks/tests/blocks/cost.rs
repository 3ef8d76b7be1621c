use drawlot_blocks::{CostModel, Prediction, Workload};

use crate::support::Noise;

const BLOCK: u64 = 4096;

fn predict(records: u64, chosen: u64, bytes: u64, gap: u64) -> Prediction {
    CostModel::SSD.predict(Workload { records, chosen, bytes, block: BLOCK, gap })
}

fn figures(prediction: Prediction) -> [f64; 3] {
    [prediction.touched_blocks, prediction.blocks, prediction.requests]
}

/// Blocks touched, blocks read and requests for some records' byte ranges, in ascending order.
fn walk(chosen: impl Iterator<Item = (u64, u64)>, gap: u64) -> [f64; 3] {
    let (mut touched, mut read, mut requests, mut reached) = (0, 0, 0, None);
    for (start, end) in chosen {
        let (first, end) = ((start / BLOCK).max(reached.unwrap_or(0)), end.div_ceil(BLOCK));
        match reached {
            Some(reached) if first - reached <= gap => read += first - reached,
            _ => requests += 1,
        }
        touched += end - first;
        read += end - first;
        reached = Some(end);
    }
    [touched, read, requests].map(|count| count as f64)
}

#[test]
fn predictions_are_within_2_percent_of_a_simulation() {
    const RECORDS: usize = 400_000;
    let mut noise = Noise(0);
    let mut order: Vec<usize> = (0..RECORDS).collect();
    for (width, spread) in [(16, 0), (100, 0), (100, 50), (4096, 0), (5000, 0), (5000, 2500)] {
        let mut starts = vec![0];
        for i in 0..RECORDS {
            starts.push(starts[i] + (width - spread + noise.below(2 * spread + 1)) as u64);
        }
        for chosen in [1000, 4000, 20_000, 100_000, 300_000, RECORDS] {
            let trials = (100_000 / chosen).max(1);
            let mut means = [[0.0; 3]; 3];
            let gaps = [0, 5, 200];
            for _ in 0..trials {
                (0..chosen).for_each(|i| order.swap(i, i + noise.below(RECORDS - i)));
                order[..chosen].sort_unstable();
                for (mean, gap) in means.iter_mut().zip(gaps) {
                    let ranges = order[..chosen].iter().map(|&i| (starts[i], starts[i + 1]));
                    let found = walk(ranges, gap);
                    (0..3).for_each(|i| mean[i] += found[i] / trials as f64);
                }
            }
            for (mean, gap) in means.into_iter().zip(gaps) {
                let predicted =
                    figures(predict(RECORDS as u64, chosen as u64, starts[RECORDS], gap));
                // Requests can be so few that four standard errors of their mean exceed 2%.
                let chance = [0.0, 0.0, 4.0 * (predicted[2] / trials as f64).sqrt()];
                // The model is told only the mean width, and requests depend on a spread this wide.
                let promised = if spread > 1000 { 2 } else { 3 };
                for i in 0..promised {
                    assert!(
                        (predicted[i] - mean[i]).abs() <= (0.02 * mean[i]).max(chance[i]),
                        "width {width}±{spread}, m {chosen}, gap {gap}: {predicted:?} for {mean:?}"
                    );
                }
            }
        }
    }
}

#[test]
fn widths_that_divide_the_block_match_the_mean_over_every_subset() {
    const RECORDS: u64 = 12;
    for width in [BLOCK / 4, BLOCK / 2, BLOCK] {
        for (chosen, gap) in (1..=RECORDS).flat_map(|m| [0, 1, 3, u64::MAX].map(|gap| (m, gap))) {
            let (mut sums, mut subsets) = ([0.0; 3], 0.0);
            for subset in (0..1u64 << RECORDS).filter(|set| u64::from(set.count_ones()) == chosen) {
                let members = (0..RECORDS).filter(|i| subset >> i & 1 == 1);
                let found = walk(members.map(|i| (i * width, (i + 1) * width)), gap);
                (0..3).for_each(|i| sums[i] += found[i]);
                subsets += 1.0;
            }
            let predicted = figures(predict(RECORDS, chosen, RECORDS * width, gap));
            for i in 0..3 {
                let error = (predicted[i] - sums[i] / subsets).abs();
                assert!(
                    error < 1e-9,
                    "width {width}, m {chosen}, gap {gap}: figure {i} off by {error}"
                );
            }
        }
    }
}

#[test]
fn the_short_cut_for_many_terms_agrees_with_the_product() {
    for (records, chosen) in [(512, 17), (2560, 20), (256_000, 1000), (256_000_000, 1_000_000)] {
        let none: f64 = (0..256).map(|i| 1.0 - chosen as f64 / (records - i) as f64).product();
        let expected = (records / 256) as f64 * (1.0 - none);
        let found = predict(records, chosen, records * 16, 0).touched_blocks;
        assert!((found / expected - 1.0).abs() < 1e-8, "{found} for {expected}");
    }
}

#[test]
fn the_largest_populations_lose_no_precision() {
    let n = 1 << 63;
    for chosen in [1, 1000, 1_000_000] {
        for figure in figures(predict(n, chosen, n, 5)) {
            assert!((figure / chosen as f64 - 1.0).abs() < 1e-6, "{figure} for {chosen}");
        }
    }
    let blocks = (n / BLOCK) as f64;
    let one_a_block = predict(n, n / BLOCK, n, 0).touched_blocks / blocks;
    assert!((one_a_block - (1.0 - (1.0 - 1.0 / 4096f64).powi(4096))).abs() < 1e-9);
    assert_eq!(figures(predict(n, u64::MAX, n, 5)), [blocks, blocks, 1.0]);
}

#[test]
fn nothing_to_read_costs_nothing() {
    for (records, chosen, bytes) in [(0, 5, 0), (5, 0, 100), (5, 5, 0)] {
        assert_eq!(predict(records, chosen, bytes, 5), Prediction::default());
    }
}

#[test]
fn the_gap_is_the_longest_that_is_cheaper_than_a_request() {
    for model in [CostModel::SSD, CostModel::SPINNING_DISK, CostModel::OBJECT_STORE] {
        let through = |blocks| model.seconds(0.0, (blocks * BLOCK) as f64);
        let (gap, request) = (model.gap(BLOCK), model.seconds(1.0, 0.0));
        assert!(through(gap) <= request && request < through(gap + 1));
    }
}
