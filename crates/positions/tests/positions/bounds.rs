//! The work that the algorithms report, against what their analyses predict.

use crate::common::*;
use drawlot_blocks::Io;
use drawlot_positions::Algorithm::{self, *};
use drawlot_positions::{Draw, Work};

fn work(algorithm: Algorithm, n: u64, m: u64, seed: u64) -> Work {
    run(Draw::new(algorithm, n, m, seed.into())).1
}

fn is_near(measured: u64, predicted: f64, tolerance: f64) -> bool {
    (measured as f64 / predicted - 1.0).abs() < tolerance
}

#[test]
fn fixed_numbers_of_draws_are_met_exactly() {
    let (n, m) = (10_000, 300);
    let fixed =
        [(Swap, m), (SparseSwap, m), (Floyd, m), (FloydShuffled, m), (Heap, n), (Reservoir, n - m)];
    for (algorithm, draws) in fixed {
        assert_eq!(work(algorithm, n, m, 1).draws, draws, "{algorithm}");
    }
    let (sample, selection) = run(Draw::new(Selection, n, m, 1.into()));
    assert_eq!(selection.draws, sample.last().unwrap() + 1);
}

#[test]
fn redrawing_costs_what_the_coupon_collector_pays() {
    let n = 200_000;
    for m in [n / 100, n / 2, n * 9 / 10] {
        let predicted = -(n as f64) * (1.0 - m.min(n - m) as f64 / n as f64).ln();
        for algorithm in FIRST_DISTINCT {
            assert!(is_near(work(algorithm, n, m, 1).draws, predicted, 0.02), "{algorithm}: {m}");
        }
    }
}

#[test]
fn linear_algorithms_do_bounded_work_for_each_position() {
    let linear =
        [Keys, Hash, Bucket, Floyd, FloydShuffled, SparseSwap, Vitter, BetaBinomial, HiddenShuffle];
    for algorithm in linear {
        for m in [5_000, 100_000] {
            for n in [m + 1, 2 * m, 14 * m, 1 << 62] {
                let Work { draws, steps, .. } = work(algorithm, n, m, 1);
                assert!(
                    draws < 12 * m && steps < 15 * m,
                    "{algorithm}: {m} of {n}: {draws}, {steps}"
                );
            }
        }
    }
}

#[test]
fn logarithmic_algorithms_do_the_predicted_work() {
    let (n, m) = (10_000_000, 50_000);
    let (size, doublings) = (m as f64, (n as f64 / m as f64).ln());
    assert!(is_near(work(Tree, n, m, 1).steps, size * (2.0 * size.ln() - 2.85), 0.1));
    assert!(is_near(work(Sort, n, m, 1).steps, size * size.log2(), 0.3));
    assert!(is_near(work(ReservoirSkip, n, m, 1).draws, 3.0 * size * doublings, 0.02));
    let sifting = work(Heap, n, m, 1).steps - (n - m);
    assert!(is_near(sifting, 2.0 * size * doublings * size.log2(), 0.2));
}

#[test]
fn collisions_and_rounds_of_sort_follow_the_birthday_bound() {
    let (n, m, trials) = (10_000, 100, 20_000);
    let works: Vec<_> = (0..trials).map(|seed| work(Sort, n, m, seed)).collect();
    let pairs = (m * (m - 1) / 2) as f64 / n as f64;
    assert!(is_near(works.iter().map(|w| w.colliding_pairs).sum(), pairs * trials as f64, 0.05));
    let at_once = works.iter().filter(|work| work.rounds == 1).count() as u64;
    let chance: f64 = (0..m).map(|i| 1.0 - i as f64 / n as f64).product();
    assert!(fits(&[at_once, trials - at_once], &[chance, 1.0 - chance]));

    let [sort, bucket, external] = [Sort, Bucket, External].map(|a| work(a, 131_072, 65_536, 1));
    assert!(
        (10..30).contains(&sort.rounds) && bucket.rounds == sort.rounds && external.rounds == 2
    );
    assert_eq!(external.colliding_pairs, sort.colliding_pairs);
}

#[test]
fn swap_on_disk_pays_a_read_and_a_write_for_each_draw() {
    let (n, m, io) = (40_000, 20_000, Io::default());
    let mut order = Draw::new(Swap, n, m, 1.into()).memory(0).io(&io).start_unsorted().unwrap();
    assert_eq!(order.by_ref().count() as u64, m);
    assert!(is_near(io.counts().spill_blocks_read, m as f64, 0.02));
    assert!(is_near(io.counts().spill_blocks_written, m as f64, 0.02));
}
