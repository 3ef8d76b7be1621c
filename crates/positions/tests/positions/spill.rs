//! Memory changes where the work is done, and never the sample.

use std::collections::BTreeSet;
use std::io;

use crate::common::*;
use drawlot_blocks::{Fault, Faults, Io, Persistence};
use drawlot_positions::Algorithm::{self, *};
use drawlot_positions::{Draw, Error, Generator, RandomSource};

/// The sorter's least budget, four times over.
const SMALL: usize = 256 << 10;

/// What all five are defined to give.
fn first_distinct(n: u64, m: u64, mut source: impl RandomSource) -> Vec<u64> {
    let mut drawn = BTreeSet::new();
    while (drawn.len() as u64) < m.min(n - m) {
        drawn.insert(source.below(n));
    }
    if m > n / 2 { (0..n).filter(|p| !drawn.contains(p)).collect() } else { Vec::from_iter(drawn) }
}

/// The most draws that the first round sorts without a spill, with `SMALL` memory.
fn run_size() -> u64 {
    let io = Io::default();
    let mut sorter = drawlot_blocks::Sorter::<1>::new(&io, SMALL / 4 * 3);
    while io.counts().spill_blocks_written == 0 {
        sorter.push([sorter.len()], &[]).unwrap();
    }
    sorter.len() - 1
}

#[test]
fn five_algorithms_give_one_sample_at_and_around_every_multiple_of_the_run_size() {
    // The others are where the list of positions spills and is read in chunks, and where the four
    // in-memory algorithms give way.
    let edges = (1..=6).map(|k| k * run_size()).chain([SMALL as u64 / 32, SMALL as u64 / 16]);
    for m in edges.flat_map(|edge| edge - 1..=edge + 1).chain([1, 2, 100]) {
        for (n, m) in [(TRILLION, m), (2 * m, m), (2 * m + 1, m + 1)] {
            let expected = first_distinct(n, m, Generator::new(m.into()));
            for algorithm in FIRST_DISTINCT {
                assert!(draw(algorithm, n, m, m) == expected, "{algorithm}: {m} of {n}");
                let io = Io::default();
                let (sample, _) = run(Draw::new(algorithm, n, m, m.into()).memory(SMALL).io(&io));
                assert!(sample == expected, "{algorithm}: {m} of {n}, spilled");
                assert!(io.counts().spill_blocks_written > 0 || m <= SMALL as u64 / 16 + 1);
            }
        }
    }
}

#[test]
fn the_sample_survives_several_merge_passes() {
    let (m, io) = (600_000, Io::default());
    let (sample, _) = run(Draw::new(External, TRILLION, m, 1.into()).memory(0).io(&io));
    assert!(sample == draw(Hash, TRILLION, m, 1));
    let passes = io.counts().spill_blocks_written as f64 / (m * 8 / 4096) as f64;
    assert!((2.5..8.0).contains(&passes), "{passes}");
}

#[test]
fn an_overdraw_that_falls_short_is_followed_by_another() {
    let stuttering = || {
        let (mut random, mut word, mut turn) = (Generator::new(2.into()), 0, 0u32);
        move || {
            word = if turn % 3 == 0 { random.word() } else { word };
            turn += 1;
            word
        }
    };
    let (sample, work) = run(Draw::with_source(External, 100_000, 30_000, stuttering()).memory(0));
    assert!(sample == first_distinct(100_000, 30_000, stuttering()));
    assert!(work.rounds > 3);
}

#[test]
fn swap_gives_one_order_in_memory_on_disk_and_sparse() {
    for (n, m) in [(1, 1), (512, 511), (513, 513), (20_000, 15_000)] {
        let request = |algorithm| Draw::new(algorithm, n, m, 3.into());
        let order = unsorted(request(Swap));
        assert!(
            unsorted(request(Swap).memory(0)) == order && unsorted(request(SparseSwap)) == order
        );
        for request in [request(Swap), request(Swap).memory(0), request(SparseSwap)] {
            assert!(run(request).0 == ascending(order.clone()));
        }
        assert!(ascending(unsorted(request(FloydShuffled))) == draw(Floyd, n, m, 3));
    }
    assert_eq!(draw(Swap, TRILLION, 200, 3), draw(SparseSwap, TRILLION, 200, 3));
}

#[test]
fn sparse_swap_needs_no_m_and_stops_at_its_budget() {
    let endless = Draw::new(SparseSwap, 1 << 62, u64::MAX, 4.into()).memory(100_000);
    let mut items: Vec<_> = endless.start_unsorted().unwrap().collect();
    assert_eq!(items.pop().unwrap().unwrap_err().kind(), io::ErrorKind::OutOfMemory);
    let order: Vec<_> = items.into_iter().map(Result::unwrap).collect();
    assert_eq!(ascending(order), draw(SparseSwap, 1 << 62, 2048, 4));
}

#[test]
fn an_algorithm_that_cannot_fit_names_one_that_can() {
    for algorithm in [Swap, Floyd, FloydShuffled, SparseSwap, Heap, Reservoir, ReservoirSkip] {
        let request =
            |algorithm| Draw::new(algorithm, 1 << 62, 1_000_000, 1.into()).memory(4 << 20);
        let error = request(algorithm).start().unwrap_err();
        let Error::Memory { instead, .. } = error else { panic!("{error}") };
        assert!(error.to_string().contains(&format!("--algorithm {instead}")));
        assert!(request(instead).start().is_ok());
    }
    let error =
        Draw::new(Floyd, TRILLION, 1_000_000, 1.into()).memory(4 << 20).start().unwrap_err();
    assert_eq!(
        error.to_string(),
        "algorithm floyd needs 16 MiB for this sample, but its share of the memory budget is 4 MiB: \
         raise --memory, or use --algorithm keys"
    );
}

#[test]
fn impossible_requests_are_errors() {
    for &algorithm in Algorithm::ALL {
        let too_many = Draw::new(algorithm, u64::MAX, 1, 1.into()).start();
        assert!(matches!(too_many, Err(Error::Population(_))));
    }
    let unordered = Draw::new(Vitter, 9, 3, 1.into()).start_unsorted();
    assert!(matches!(unordered, Err(Error::Unordered(Vitter))));
    let beyond_any_machine =
        Draw::new(Floyd, 1 << 62, 1 << 57, 1.into()).memory(usize::MAX).start();
    assert!(
        matches!(beyond_any_machine, Err(Error::Io(e)) if e.kind() == io::ErrorKind::OutOfMemory)
    );
}

#[test]
fn a_missing_spill_directory_is_named() {
    let parent = tempfile::tempdir().unwrap();
    let io = Io::builder().temp_dir(parent.path().join("absent")).build();
    for algorithm in [Swap, External] {
        let error = Draw::new(algorithm, 1 << 20, 50_000, 1.into()).memory(0).io(&io).start();
        let message = error.unwrap_err().to_string();
        assert!(message.contains("absent") && message.contains("--temp-dir"), "{message}");
    }
}

#[test]
fn a_failure_of_any_spill_call_gives_an_error_or_the_right_sample() {
    for (algorithm, n, m) in [(External, 25_000, 15_000), (Swap, 5_000, 40)] {
        let expected = draw(algorithm, n, m, 5);
        for fault in [Fault::Error, Fault::ShortRead, Fault::DiskFull] {
            for call in 0.. {
                let faults = Faults::at(call, fault, Persistence::Once);
                let io = Io::builder().faults(faults.clone()).build();
                let started = Draw::new(algorithm, n, m, 5.into()).memory(0).io(&io).start();
                let outcome = started.ok().and_then(|all| all.collect::<io::Result<Vec<_>>>().ok());
                let reached = faults.calls() > call;
                match outcome {
                    Some(sample) => {
                        assert!(sample == expected && !(reached && fault == Fault::Error))
                    }
                    None => assert!(reached),
                }
                if !reached {
                    assert!(call > 10);
                    break;
                }
            }
        }
    }
}
