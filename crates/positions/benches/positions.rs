//! Nanoseconds a position.
use drawlot_positions::*;
use rand::SeedableRng;
use std::time::Instant;
fn main() {
    let k = Keys::new(7.into());
    for (n, m) in [
        (1_000_000_000_000u64, 10_000_000u64),
        (1 << 62, 10_000_000),
        (200_000_000, 10_000_000),
        (50_000_000, 10_000_000),
        (40_000_000, 10_000_000),
        (20_000_000, 10_000_000),
        (11_000_000, 10_000_000),
        (10_000_000, 10_000_000),
        (40_000_000, 1000),
        (1000, 10),
        (6, 3),
    ] {
        let mut b = [f64::MAX; 3];
        for _ in 0..5 {
            let t = Instant::now();
            let th = k.threshold(n, m);
            b[0] = b[0].min(t.elapsed().as_nanos() as f64 / m as f64);
            let t = Instant::now();
            assert_eq!(k.ranks(0..n, Rank::MIN..th).map(std::hint::black_box).count() as u64, m);
            b[1] = b[1].min(t.elapsed().as_nanos() as f64 / m as f64);
            let t = Instant::now();
            assert_eq!(k.with_replacement(n, m).count() as u64, m);
            b[2] = b[2].min(t.elapsed().as_nanos() as f64 / m as f64);
        }
        println!("{n} {m} {b:.1?}");
    }
    let t = Instant::now();
    let mut v = rand::seq::index::sample(
        &mut rand_xoshiro::Xoshiro256PlusPlus::seed_from_u64(1),
        1_000_000_000_000,
        10_000_000,
    )
    .into_vec();
    v.sort_unstable();
    println!("rand {:?}", t.elapsed() / 10_000_000);
    let t = Instant::now();
    std::hint::black_box((0..10_000_000).fold(0, |a, i| a ^ k.hash(i)));
    println!("hash {:?}", t.elapsed() / 10_000);
}
