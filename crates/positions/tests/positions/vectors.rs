//! Seeds and their samples. A failure here means that users' seeds have changed their samples: mend
//! the code, not the vectors.

use crate::common::*;
use drawlot_positions::Algorithm::{self, *};
use drawlot_positions::{Draw, Generator, RandomSource, merge};

/// 4 of 1,000 with seed 7, and a digest of samples that reach each algorithm's other branches.
const VECTORS: [(Algorithm, [u64; 4], u64); 17] = [
    (Keys, [17, 317, 372, 851], 0x375433751c432a19),
    (Swap, [143, 550, 710, 964], 0xbc388a5175fd407d),
    (Hash, [144, 551, 711, 964], 0xf2bc9a8617cf6e4e),
    (Tree, [144, 551, 711, 964], 0xf2bc9a8617cf6e4e),
    (Sort, [144, 551, 711, 964], 0xf2bc9a8617cf6e4e),
    (Bucket, [144, 551, 711, 964], 0xf2bc9a8617cf6e4e),
    (External, [144, 551, 711, 964], 0xf2bc9a8617cf6e4e),
    (Floyd, [144, 550, 709, 961], 0x2be2a48bd29ce5dc),
    (FloydShuffled, [144, 550, 709, 961], 0x2be2a48bd29ce5dc),
    (SparseSwap, [143, 550, 710, 964], 0x9822dddf14341842),
    (Selection, [216, 276, 616, 730], 0x20f480c174e347e0),
    (Vitter, [9, 188, 276, 690], 0xd3f54c7284a1d444),
    (BetaBinomial, [11, 175, 257, 920], 0xc07dbeb8c370e5e1),
    (HiddenShuffle, [81, 246, 711, 769], 0x0bd640163f9316f2),
    (Heap, [64, 154, 558, 652], 0x299697e953286168),
    (Reservoir, [620, 734, 856, 862], 0xb0f465a9b87411a9),
    (ReservoirSkip, [185, 412, 438, 470], 0x699d4db165494a97),
];

fn digest(algorithm: Algorithm) -> u64 {
    let mut sizes = vec![(3_000, 2_900), (3_000, 1_000), (100_000, 2_000), (100_000, 1)];
    if !matches!(algorithm, Swap | Selection | Heap | Reservoir) {
        sizes.extend([(TRILLION, 1_000), (1 << 62, 1_000)]);
    }
    let positions = sizes.into_iter().flat_map(|(n, m)| draw(algorithm, n, m, 7));
    positions.fold(0u64, |digest, p| (digest ^ p).wrapping_mul(0x100_0000_01b3).rotate_left(29))
}

#[test]
fn every_algorithm_keeps_its_samples() {
    assert_eq!(VECTORS.map(|vector| vector.0), Algorithm::ALL);
    for (algorithm, sample, expected) in VECTORS {
        assert_eq!(draw(algorithm, 1_000, 4, 7), sample, "{algorithm}");
        assert_eq!(digest(algorithm), expected, "{algorithm}");
    }
}

#[test]
fn orders_words_and_merges_are_kept_too() {
    let order = |algorithm| unsorted(Draw::new(algorithm, 8, 6, 7.into()));
    let parts = vec![(10, vec![1, 2, 3]), (20, vec![11, 12, 13])];
    let merged = merge(parts, 3, &mut Generator::new(7.into())).unwrap();
    assert_eq!(order(Swap), [7, 4, 3, 0, 5, 2]);
    assert_eq!(order(FloydShuffled), [3, 4, 2, 0, 5, 6]);
    assert_eq!(merged, [13, 11, 12]);
    assert_eq!(Generator::new(7.into()).word(), 0xf6e4e37d61d9f048);
}

#[test]
fn a_closure_can_stand_in_for_the_generator() {
    for &algorithm in Algorithm::ALL {
        let mut generator = Generator::new(7.into());
        let (sample, _) = run(Draw::with_source(algorithm, 1_000, 4, move || generator.word()));
        // `keys` makes a new seed of the words.
        assert_eq!(sample == draw(algorithm, 1_000, 4, 7), algorithm != Keys, "{algorithm}");
    }
}

#[test]
fn names_read_back() {
    for &algorithm in Algorithm::ALL {
        assert_eq!(algorithm.to_string().parse(), Ok(algorithm));
    }
    assert!("flyod".parse::<Algorithm>().unwrap_err().to_string().contains("floyd, "));
}
