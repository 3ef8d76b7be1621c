//! The default generator under Pearson's test, with far more trials than the test suite can afford.
//!
//! A whole draw costs microseconds, most of them spent on the seed. So the longest test takes a
//! thousand trials from each seed, as the keys of that many disjoint runs of positions; two shorter
//! ones make a whole draw, threshold included, from each seed. Seeds count up from 0.
//!
//! Each test rejects at five standard deviations, so a right sampler fails the run with probability
//! about 10^-6. To show what each can see, it is also given a sampler that now and then leaves its
//! sample unshuffled, and must reject that.

use std::ops::Range;
use std::process::ExitCode;

use drawlot_positions::{Keys, Rank, Seed};

#[path = "../tests/positions/common/statistics.rs"]
mod statistics;

use statistics::{LIMIT, deviate};

/// `m` of `n` in shuffled order, with the positions put in `bins` equal bins.
struct Law {
    n: u64,
    m: u32,
    bins: u64,
    trials: u64,
    per_seed: u64,
}

impl Law {
    fn cell(&self, drawn: &[Rank]) -> usize {
        let bin = |rank: &Rank| rank.position % self.n / (self.n / self.bins);
        drawn.iter().fold(0, |cell, rank| cell * self.bins + bin(rank)) as usize
    }

    fn probability(&self, cell: u64) -> f64 {
        let bins: Vec<_> = (0..self.m).map(|draw| cell / self.bins.pow(draw) % self.bins).collect();
        let chance = |draw: usize| {
            let taken = bins[..draw].iter().filter(|&&bin| bin == bins[draw]).count() as u64;
            (self.n / self.bins).saturating_sub(taken) as f64 / (self.n - draw as u64) as f64
        };
        (0..bins.len()).map(chance).product()
    }

    /// The wrong sampler slips once in this many trials: about as seldom as the test can notice.
    fn slip_every(&self) -> u64 {
        (self.trials.isqrt() / 20).max(1)
    }

    /// How often each cell comes up: for the generator, and for the wrong sampler.
    fn tally(&self, seeds: Range<u64>) -> Vec<[u64; 2]> {
        let (mut counts, mut ranks) = (vec![[0; 2]; self.bins.pow(self.m) as usize], Vec::new());
        let (m, slip_every) = (self.m as usize, self.slip_every());
        for seed in seeds {
            let keys = Keys::new(Seed::from(seed));
            let (below, each) = match self.per_seed {
                1 => (keys.threshold(self.n, m as u64), m),
                _ => (Rank::MAX, self.n as usize),
            };
            ranks.clear();
            ranks.extend(keys.ranks(0..self.n * self.per_seed, Rank::MIN..below));
            assert_eq!(ranks.len(), each * self.per_seed as usize, "seed {seed}");
            for (ranks, trial) in ranks.chunks_mut(each).zip(seed * self.per_seed..) {
                ranks.sort_unstable();
                let drawn = &mut ranks[..m];
                counts[self.cell(drawn)][0] += 1;
                if trial % slip_every == 0 {
                    drawn.sort_unstable_by_key(|rank| rank.position);
                }
                counts[self.cell(drawn)][1] += 1;
            }
        }
        counts
    }

    /// Pearson's statistic for both samplers, in standard deviations.
    fn test(&self, seeds: Range<u64>) -> [f64; 2] {
        let threads = std::thread::available_parallelism().map_or(1, |cores| cores.get() as u64);
        let cut = |thread: u64| seeds.start + (seeds.end - seeds.start) * thread / threads;
        let tallies: Vec<_> = std::thread::scope(|scope| {
            let shares = (0..threads).map(|thread| cut(thread)..cut(thread + 1));
            let workers: Vec<_> = shares.map(|seeds| scope.spawn(|| self.tally(seeds))).collect();
            workers.into_iter().map(|worker| worker.join().unwrap()).collect()
        });
        [0, 1].map(|sampler| {
            let (mut counts, mut probabilities) = (Vec::new(), Vec::new());
            for cell in 0..tallies[0].len() {
                let count: u64 = tallies.iter().map(|tally| tally[cell][sampler]).sum();
                match self.probability(cell as u64) {
                    0.0 => assert_eq!(count, 0, "a position was drawn twice"),
                    probability => {
                        counts.push(count);
                        probabilities.push(probability);
                    }
                }
            }
            deviate(&counts, &probabilities)
        })
    }
}

fn main() -> ExitCode {
    let mut numbers = std::env::args().skip(1).map(|n| n.parse::<f64>().expect("a number") as u64);
    let trials = numbers.next().unwrap_or(100_000_000);
    let draws = numbers.next().unwrap_or(trials / 100);
    let laws = [
        Law { n: 6, m: 3, bins: 6, trials, per_seed: 1000 },
        Law { n: 6, m: 3, bins: 6, trials: draws, per_seed: 1 },
        Law { n: 1 << 40, m: 2, bins: 8, trials: draws, per_seed: 1 },
    ];
    let (mut seeds, mut passed) = (0..0, true);
    for law in laws {
        seeds = seeds.end..seeds.end + law.trials / law.per_seed;
        let [right, wrong] = law.test(seeds.clone());
        let verdict =
            |z: f64| format!("{z:+.2} sd, {}", if z < LIMIT { "fits" } else { "rejected" });
        println!("{} of {} in order, {} trials from the seeds {seeds:?}", law.m, law.n, law.trials);
        println!("  keys: {}", verdict(right));
        println!("  wrong once in {}: {}", law.slip_every(), verdict(wrong));
        passed &= right < LIMIT && wrong >= LIMIT;
    }
    if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
