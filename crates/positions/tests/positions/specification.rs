//! A plain, slow implementation of docs/seeds.md that shares no code with the crate.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use drawlot_positions::{Keys, Rank};
use num_bigint::BigUint;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

const LONG_SEED: &str = "0x0123456789abcdef00112233445566778899aabbccddeefffedcba9876543210";
const LONG_SEED_WORDS: [u64; 4] =
    [0xfedcba9876543210, 0x8899aabbccddeeff, 0x0011223344556677, 0x0123456789abcdef];

static POISSON: LazyLock<Vec<BigUint>> = LazyLock::new(|| {
    let mut term = BigUint::from(1u8) << 512u32;
    let mut sums = vec![term.clone()];
    for k in 1..1000u32 {
        term = term * 64u32 / k;
        sums.push(sums.last().unwrap() + &term);
    }
    sums[..=148].iter().map(|sum| (sum << 64u32) / &sums[999]).collect()
});

struct Twin([u64; 4]);

impl Twin {
    fn block(&self, mut x: [u64; 4]) -> [u64; 4] {
        let turns = [[14, 16], [52, 57], [23, 40], [5, 37], [25, 33], [46, 12], [58, 22], [32, 32]];
        let mut key = self.0.to_vec();
        key.push(key.iter().fold(0x1BD11BDAA9FC1A22, |parity, word| parity ^ word));
        for round in 0..=20 {
            if round % 4 == 0 {
                (0..4).for_each(|i| x[i] = x[i].wrapping_add(key[(round / 4 + i) % 5]));
                x[3] = x[3].wrapping_add(round as u64 / 4);
            }
            let pairs = if round % 2 == 0 { [(0, 1), (2, 3)] } else { [(0, 3), (2, 1)] };
            for ((a, b), turn) in pairs.into_iter().zip(turns[round % 8]).filter(|_| round < 20) {
                x[a] = x[a].wrapping_add(x[b]);
                x[b] = x[b].rotate_left(turn) ^ x[a];
            }
        }
        x
    }

    fn stream(&self, counter: [u64; 4]) -> Xoshiro256PlusPlus {
        let bytes = self.block(counter).map(u64::to_le_bytes);
        Xoshiro256PlusPlus::from_seed(bytes.as_flattened().try_into().unwrap())
    }

    /// The cell's first time is `steps` times its height.
    fn cell(&self, counter: [u64; 4], first: u64, width: u64, steps: u64) -> Vec<Rank> {
        let mut stream = self.stream(counter);
        let word = BigUint::from(stream.next_u64());
        let count = POISSON.iter().filter(|&entry| *entry <= word).count();
        let height = 6 - width.ilog2() as i32;
        let point = |_| {
            let position = first + stream.next_u64() % width;
            let time = (u128::from(steps) << 64) + u128::from(stream.next_u64());
            Rank { position, key: key_of(time, height - 64) }
        };
        (0..count).map(point).collect()
    }

    /// Every point on `0..n` before time 2^top.
    fn points(&self, n: u64, top: i32) -> Vec<Rank> {
        let mut points = self.cell([2, 0, 0, 0], 0, 64, 0);
        for octave in 1..=57 {
            points.extend(self.cell([2, octave, 0, 0], 32 << octave, 32 << octave, 0));
        }
        for band in -56..top {
            let width = 1u64 << (6 - band).max(0);
            let slabs = 1 << (band - 6).max(0);
            for column in u64::from(band < 0)..n.div_ceil(width) {
                for slab in 0..slabs {
                    let counter = [1, (band + 128) as u64, column, slab];
                    points.extend(self.cell(counter, column * width, width, slabs + slab));
                }
            }
        }
        points.retain(|point| point.position < n && point.key < key_of(1, top));
        points.sort();
        points
    }

    /// The first ranks of `0..n`, in order: at least m if there are that many.
    fn ranks(&self, n: u64, m: u64) -> Vec<Rank> {
        let top = enough_time(n, m).min(0);
        let mut keys = BTreeMap::new();
        for point in self.points(n, top) {
            keys.entry(point.position).or_insert(point.key);
        }
        for position in (0..n).take_while(|_| top == 0) {
            let mut stream = self.stream([3, position / 256, 0, 0]);
            let word = (0..=position % 256).map(|_| stream.next_u64()).fold(0, |_, word| word);
            keys.entry(position).or_insert((1 << 63) + word / 4);
        }
        let mut ranks: Vec<_> =
            keys.into_iter().map(|(position, key)| Rank { key, position }).collect();
        ranks.sort();
        ranks
    }

    fn hash(&self, purpose: u64, value: u128) -> u64 {
        let [key, a, b, z] = self.block([purpose, 0, 0, 0]);
        let mut x = [value as u64 ^ a, (value >> 64) as u64 ^ b];
        for round in 0..10u64 {
            let key = key.wrapping_add(round.wrapping_mul(0x9E3779B97F4A7C15));
            let product = u128::from(x[0]) * 0xD2B74407B1CE6E93;
            x = [(product >> 64) as u64 ^ key ^ x[1], product as u64];
        }
        x[0] ^ z
    }
}

/// The key of time `units` * 2^scale.
fn key_of(units: u128, scale: i32) -> u64 {
    let Some(lead) = units.checked_ilog2() else { return 0 };
    let fraction = (BigUint::from(units - (1 << lead)) << 56u32) >> lead;
    (((lead as i32 + scale + 128) as u64) << 56) + u64::try_from(fraction).unwrap()
}

fn enough_time(n: u64, m: u64) -> i32 {
    ((2.0 * m as f64 + 50.0) / n as f64).log2().ceil() as i32
}

fn pairs() -> [(Keys, Twin); 3] {
    [
        (Keys::new(0.into()), Twin([0; 4])),
        (Keys::new(7.into()), Twin([7, 0, 0, 0])),
        (Keys::new(LONG_SEED.parse().unwrap()), Twin(LONG_SEED_WORDS)),
    ]
}

fn by_rank(ranks: impl Iterator<Item = Rank>) -> Vec<Rank> {
    let mut ranks: Vec<_> = ranks.collect();
    ranks.sort();
    ranks
}

fn shuffled(keys: &Keys, n: u64, m: u64) -> Vec<Rank> {
    by_rank(keys.ranks(0..n, Rank::MIN..keys.threshold(n, m)))
}

#[test]
fn samples_follow_the_specification() {
    let small = [(6, 3), (200, 200), (9_000, 8_000), (20_000, 5_000), (100_000, 15_000)];
    let large = [(40_000_000, 1), (1_000_000_000_000, 20_000), (1 << 63, 1), (1 << 63, 9_000)];
    for (keys, twin) in pairs() {
        for (n, m) in small.into_iter().chain(large) {
            assert_eq!(shuffled(&keys, n, m), twin.ranks(n, m)[..m as usize], "{m} of {n}");
        }
    }
}

#[test]
fn draws_with_replacement_follow_the_specification() {
    for (keys, twin) in pairs() {
        for (n, m) in [(1, 20_000), (3, 30_000), (70, 20_000), (9_000, 20_000), (1 << 63, 5_000)] {
            let expected = twin.points(n, enough_time(n, m));
            assert_eq!(by_rank(keys.with_replacement(n, m)), expected[..m as usize], "{m} of {n}");
        }
    }
}

#[test]
fn probability_thresholds_follow_the_specification() {
    for p in [1e-18, 0.001, 0.25, 0.5, 0.632, 0.633, 0.9, 1.0 - 1e-12] {
        let time = -libm::log1p(-p);
        let key = if time < 1.0 {
            key_of((time * 2f64.powi(120)) as u128, -120)
        } else {
            (1 << 63) + ((1.0 - (1.0 - p) * std::f64::consts::E) * 2f64.powi(62)) as u64
        };
        assert_eq!(Keys::probability_threshold(p), Rank { key, position: 0 });
    }
}

#[test]
fn hashes_follow_the_specification() {
    for (keys, twin) in pairs() {
        for value in [0, 1, u64::MAX.into(), u128::MAX / 7] {
            assert_eq!(keys.hash(value as u64), twin.hash(4, (value as u64).into()));
            assert_eq!(keys.hash_wide(value), twin.hash(5, value));
        }
    }
}

/// A failure here means that users' seeds have changed their samples: mend the code, not the vectors.
#[test]
fn the_published_vectors_hold() {
    let [(zero, _), (seven, _), (long, _)] = pairs();
    let list = |ranks: Vec<Rank>| ranks.iter().map(|rank| rank.position).collect::<Vec<_>>();
    let with_probability =
        |p, n| by_rank(seven.ranks(0..n, Rank::MIN..Keys::probability_threshold(p)));
    let lists = [
        (shuffled(&zero, 10, 10), vec![5, 2, 9, 7, 0, 3, 6, 4, 1, 8]),
        (shuffled(&seven, 1_000, 5), vec![372, 17, 317, 851, 61]),
        (shuffled(&seven, 1_000_000_000_000, 3), vec![897757398323, 652487205166, 680181280681]),
        (shuffled(&long, 1 << 63, 2), vec![4199243983621621227, 6427200208609759063]),
        (by_rank(seven.with_replacement(3, 10)), vec![1, 1, 0, 2, 2, 2, 1, 2, 0, 0]),
        (with_probability(0.9, 10), vec![3, 7, 5, 1, 4, 9, 0, 2, 6, 8]),
    ];
    for (ranks, expected) in lists {
        assert_eq!(list(ranks), expected);
    }
    assert_eq!(shuffled(&seven, 1_000, 1)[0].key, 0x71dbf9bac175d040);
    assert_eq!(Keys::probability_threshold(0.01).key, 0x79495453e6fd4b70);
    assert_eq!(seven.hash(1), 0x21e4968b625e86dc);
    assert_eq!(seven.hash_wide(1 << 64), 0xf5a51cffd1caa1be);
}
