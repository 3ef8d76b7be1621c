//! Every algorithm that draws only bounded integers, proved uniform for small n by enumeration.

use crate::common::*;
use drawlot_positions::Algorithm::*;
use drawlot_positions::{Draw, Error, Generator, RandomSource, merge};

fn sizes(most: u64) -> impl Iterator<Item = (u64, u64)> {
    (0..=most).flat_map(|n| (0..=n).map(move |m| (n, m)))
}

#[test]
fn each_subset_has_probability_exactly_one_in_n_choose_m() {
    for algorithm in [Swap, Floyd, FloydShuffled, SparseSwap, Selection, Reservoir] {
        for (n, m) in sizes(7) {
            let law = law(|path| run(Draw::with_source(algorithm, n, m, path)).0);
            assert_eq!(law, evenly(subsets(n, m), CERTAIN), "{algorithm}: {m} of {n}");
        }
    }
}

#[test]
fn each_ordering_is_exactly_as_likely_as_any_other() {
    for algorithm in [Swap, FloydShuffled, SparseSwap] {
        for (n, m) in sizes(6) {
            let law = law(|path| unsorted(Draw::with_source(algorithm, n, m, path)));
            assert_eq!(law, evenly(orderings(n, m), CERTAIN), "{algorithm}: {m} of {n}");
        }
    }
}

#[test]
fn swap_on_disk_is_exactly_uniform() {
    let io = drawlot_blocks::Io::builder().block_size(16).build();
    let law = law(|path| unsorted(Draw::with_source(Swap, 5, 4, path).memory(0).io(&io)));
    assert_eq!(law, evenly(orderings(5, 4), CERTAIN));
    assert!(io.counts().spill_blocks_read > 0);
}

#[test]
fn algorithms_that_redraw_treat_all_subsets_alike_at_each_depth() {
    for algorithm in FIRST_DISTINCT {
        // The depth that `external` needs is that of its second round, which overdraws.
        let cases: &[_] = match algorithm {
            External => &[(4, 2, 8), (5, 2, 7), (5, 3, 7)],
            _ => &[(4, 2, 8), (5, 2, 7), (5, 3, 7), (6, 3, 6), (7, 4, 6)],
        };
        for &(n, m, depth) in cases {
            let laws = laws_by_depth(depth, |path| run(Draw::with_source(algorithm, n, m, path)).0);
            assert!(laws.len() > 1, "{algorithm} never redrew for {m} of {n}");
            for (draws, law) in laws {
                let even = evenly(subsets(n, m), law.values().sum());
                assert_eq!(law, even, "{algorithm}: {m} of {n} in {draws} draws");
            }
        }
    }
}

#[test]
fn merged_samples_are_exactly_uniform_in_content_and_order() {
    for (populations, m) in
        [(&[2, 2][..], 2), (&[3, 0, 1, 2], 2), (&[4, 1], 3), (&[1, 2], 5), (&[3], 2)]
    {
        let law = law(|mut path| {
            let mut first = 0;
            let mut part = |size: u64| {
                let choices = subsets(size, m.min(size));
                let sample = &choices[path.below(choices.len() as u64) as usize];
                first += size;
                (size, sample.iter().map(|position| first - size + position).collect())
            };
            let parts = populations.iter().map(|&size| part(size)).collect();
            merge(parts, m, &mut path).unwrap()
        });
        let n = populations.iter().sum();
        assert_eq!(law, evenly(orderings(n, m.min(n)), CERTAIN), "{m} of {populations:?}");
    }
}

#[test]
fn a_merge_refuses_parts_that_cannot_give_a_uniform_sample() {
    let merged = |parts: Vec<(u64, Vec<u8>)>| merge(parts, 2, &mut Generator::new(1.into()));
    assert!(matches!(merged(vec![(1, vec![1]), (9, vec![2])]), Err(Error::Part { index: 1, .. })));
    assert!(matches!(merged(vec![(1, vec![1, 2])]), Err(Error::Part { index: 0, .. })));
    assert!(matches!(merged(vec![(u64::MAX, vec![1, 2]); 2]), Err(Error::Population(_))));
    assert!(Vec::<u8>::is_empty(&merged(vec![]).unwrap()));
}
