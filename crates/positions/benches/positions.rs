//! Nanoseconds for each sorted position, for every algorithm, and the peak memory of `external`.
//!
//! `cargo bench -p drawlot-positions` runs the parts `external`, `algorithms` and `keys`. Name some
//! after `--` to run only those.

use std::hint::black_box;
use std::time::Instant;

use drawlot_blocks::Io;
use drawlot_positions::{Algorithm, Draw, Keys, Rank, Seed};
use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

const TRILLION: u64 = 1_000_000_000_000;
const M: u64 = 10_000_000;

fn main() {
    let chosen: Vec<_> = std::env::args().skip(1).filter(|arg| !arg.starts_with('-')).collect();
    // `external` goes first, since the peak that it reports is the whole process's.
    let parts: [(&str, fn()); 3] =
        [("external", external), ("algorithms", algorithms), ("keys", keys)];
    if let Some(unknown) = chosen.iter().find(|name| parts.iter().all(|part| part.0 != *name)) {
        eprintln!("no part is named {unknown}: choose from external, algorithms and keys");
        std::process::exit(2);
    }
    for (name, part) in parts {
        if chosen.is_empty() || chosen.iter().any(|chosen| chosen == name) {
            part();
            println!();
        }
    }
}

fn external() {
    let (m, io) = (10 * M, Io::default());
    let draw = Draw::new(Algorithm::External, TRILLION, m, Seed::from(1)).memory(64 << 20).io(&io);
    let start = Instant::now();
    consume(draw.start().unwrap().map(Result::unwrap), m);
    let (seconds, counts) = (start.elapsed().as_secs_f64(), io.counts());
    println!("external, 10^8 of 10^12 in 64 MiB");
    println!("  {seconds:.1} s, {:.1} ns a position", seconds * 1e9 / m as f64);
    println!(
        "  spill blocks: {} written, {} read",
        counts.spill_blocks_written, counts.spill_blocks_read
    );
    match drawlot_blocks::process::peak_memory() {
        Ok(bytes) => println!("  peak resident: {:.1} MiB", bytes as f64 / f64::from(1 << 20)),
        Err(_) => println!("  peak resident: not reported by this system"),
    }
}

fn algorithms() {
    let baseline = |n: u64| {
        nanoseconds_each(|| {
            let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
            let mut sample =
                rand::seq::index::sample(&mut random, n as usize, M as usize).into_vec();
            sample.sort_unstable();
            consume(sample.into_iter().map(|position| position as u64), M);
        })
    };
    println!(
        "m = 10^7, in memory, one thread, best of up to 3. The ratio is rand's time over this one's."
    );
    for (n, label) in [(TRILLION, "10^12"), (10 * M, "10^8")] {
        let rand = baseline(n);
        println!("\n| n = {label:<22} | ns a position | ratio |\n|---|--:|--:|");
        println!("| {:<26} | {rand:>13.1} | {:>5.2} |", "rand index::sample + sort", 1.0);
        for &algorithm in Algorithm::ALL {
            use Algorithm::{Heap, Reservoir, Selection, Swap};
            // Only those that take time in proportion to n get the smaller population.
            if (n == TRILLION) == matches!(algorithm, Swap | Selection | Heap | Reservoir) {
                continue;
            }
            let draw = Draw::new(algorithm, n, M, Seed::from(1)).memory(1 << 30);
            let time =
                nanoseconds_each(|| consume(draw.clone().start().unwrap().map(Result::unwrap), M));
            println!("| {algorithm:<26} | {time:>13.1} | {:>5.2} |", rand / time);
        }
    }
}

fn keys() {
    let keys = Keys::new(Seed::from(1));
    println!("keys, m = 10^7, ns a position\n");
    println!("| n | threshold | listing | with replacement |\n|--:|--:|--:|--:|");
    for n in [1 << 62, TRILLION, 20 * M, 5 * M, 2 * M, M + M / 10, M] {
        let mut threshold = Rank::MIN;
        let search = nanoseconds_each(|| threshold = keys.threshold(n, M));
        let ranks = || keys.ranks(0..n, Rank::MIN..threshold);
        let listing = nanoseconds_each(|| consume(ranks().map(|rank| rank.position), M));
        let repeats = nanoseconds_each(|| {
            assert_eq!(keys.with_replacement(n, M).map(black_box).count() as u64, M);
        });
        println!("| {n:>19} | {search:>5.1} | {listing:>5.1} | {repeats:>5.1} |");
    }
}

/// Reads a sample out, and checks that it is one.
fn consume(positions: impl Iterator<Item = u64>, m: u64) {
    let (mut count, mut least) = (0, 0);
    for position in positions {
        assert!(position >= least);
        (count, least) = (count + 1, position + 1);
    }
    assert_eq!(count, m);
}

fn nanoseconds_each(mut run: impl FnMut()) -> f64 {
    let began = Instant::now();
    let time = |_| {
        let start = Instant::now();
        run();
        start.elapsed().as_nanos() as f64 / M as f64
    };
    // A slow algorithm is timed once.
    (0..3).take_while(|_| began.elapsed().as_secs() < 3).map(time).fold(f64::INFINITY, f64::min)
}
