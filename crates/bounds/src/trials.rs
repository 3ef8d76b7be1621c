//! Trials at sizes that the user chooses, with each prediction beside its measurement.

use std::fmt;

use drawlot::Algorithm::{self, *};
use drawlot::{Error, Result};
use drawlot_positions::Work;

use crate::Verdict;
use crate::check::Prediction::{self, AtMost, Between, Exactly, Near};
use crate::check::margin;
use crate::harness::{Harness, RECORD};
use crate::merge_sort::merge_sort;
use crate::numbers::{count, readable, setting};
use crate::table::Table;
use crate::theory::{
    all_distinct, blocks_hit, colliding_pairs, draws_until_distinct, mean_rounds_bound,
};

/// The lecture's algorithms, in the order of their numbers there.
const LECTURE: [Algorithm; 8] = [Swap, Hash, Tree, Sort, Bucket, Selection, Heap, Reservoir];

/// Each algorithm draws m of n, `count` times.
#[derive(Clone, Debug)]
pub struct Trials {
    /// The size of the population.
    pub n: u64,
    /// The size of a sample.
    pub m: u64,
    /// B, the records in a block.
    pub block: u64,
    /// M, the records in memory, if that is limited.
    pub memory: Option<u64>,
    /// If there are none, the lecture's are run.
    pub algorithms: Vec<Algorithm>,
    /// The number of trials.
    pub count: u64,
}

/// A quantity, what its mean over the trials should be, and what it was.
type Finding = (&'static str, Prediction, f64);

/// What all the trials of one algorithm have done.
#[derive(Clone, Copy, Default)]
struct Totals {
    draws: u64,
    rounds: u64,
    comparisons: u64,
    colliding_pairs: u64,
    with_collision: u64,
    with_first_record: u64,
    blocks: u64,
}

impl Trials {
    /// Returns the findings, and whether they all hold.
    pub(crate) fn run(&self, harness: &mut Harness) -> Result<(Table, bool)> {
        let algorithms = if self.algorithms.is_empty() { &LECTURE[..] } else { &self.algorithms };
        self.check(algorithms)?;
        let mut table =
            Table::new("trials", "algorithm,mean of a trial,predicted,measured,verdict");
        let mut all_hold = true;
        for &algorithm in algorithms {
            let mut findings = self.judge(algorithm, self.measure(harness, algorithm)?);
            findings.extend(self.measure_spill(harness, algorithm)?);
            for (quantity, prediction, measured) in findings {
                let verdict = prediction.against(measured, String::new()).verdict();
                table.push(&[&algorithm, &quantity, &prediction, &readable(measured), &verdict]);
                all_hold &= verdict == Verdict::Holds;
            }
        }
        Ok((table, all_hold))
    }

    fn check(&self, algorithms: &[Algorithm]) -> Result<()> {
        let Self { n, m, block, memory, count, .. } = *self;
        let takes_n_steps =
            |algorithm: &&Algorithm| matches!(algorithm, Swap | Selection | Heap | Reservoir);
        let fault = if m == 0 || m >= n {
            "-n must be at least 1 and less than --of, or nothing is left to chance".into()
        } else if n > 1 << 60 || m > 1 << 24 {
            "--of can be at most 2^60, and -n at most 2^24".into()
        } else if count == 0 || !(1..=1 << 20).contains(&block) {
            "--trials must be at least 1, and --block from 1 to 2^20 records".into()
        } else if memory.is_some_and(|memory| memory / block < 3) {
            format!("--memory-records must hold 3 blocks to merge two runs, and --block is {block}")
        } else if let Some(slow) = algorithms.iter().find(takes_n_steps)
            && n.saturating_mul(count) > 10u64.pow(11)
        {
            format!(
                "{slow} takes n steps in each trial, which is too many here; choose others with --algorithm, or fewer --trials"
            )
        } else {
            return Ok(());
        };
        Err(Error::usage(fault))
    }

    fn measure(&self, harness: &mut Harness, algorithm: Algorithm) -> Result<Totals> {
        let (&Self { n, m, block, .. }, mut totals) = (self, Totals::default());
        for _ in 0..self.count {
            let mut positions = harness.draw(algorithm, n, m)?.io(&harness.io(4096)).start()?;
            let watched = positions.by_ref().inspect(|position| {
                totals.with_first_record += u64::from(matches!(position, Ok(0)))
            });
            totals.blocks += harness.fetch(watched, n, block)?;
            let Work { draws, rounds, comparisons, colliding_pairs, collisions, .. } =
                positions.work();
            totals.draws += draws;
            totals.rounds += rounds;
            totals.comparisons += comparisons;
            totals.colliding_pairs += colliding_pairs;
            totals.with_collision += u64::from(collisions > 0);
        }
        Ok(totals)
    }

    fn judge(&self, algorithm: Algorithm, totals: Totals) -> Vec<Finding> {
        let (&Self { n, m, block, .. }, trials) = (self, self.count as f64);
        // Past m = n/2, the algorithms that reject repeats draw the records to leave out.
        let distinct = m.min(n - m);
        let (blocks, pairs) = (blocks_hit(n, m, block), colliding_pairs(n, distinct));
        let mut findings = vec![
            ("draws", self.predict_draws(algorithm), totals.draws),
            (
                "share with the first record",
                self.share(m as f64 / n as f64),
                totals.with_first_record,
            ),
            (
                "blocks fetched in order",
                self.near(blocks, m.min(n.div_ceil(block)) as f64 - blocks),
                totals.blocks,
            ),
        ];
        if matches!(algorithm, Hash | Tree | Sort | Bucket | External) {
            findings.push((
                "share with a collision",
                self.share(1.0 - all_distinct(n, distinct)),
                totals.with_collision,
            ));
        }
        if matches!(algorithm, Sort | External) {
            findings.push((
                "colliding pairs in round 1",
                self.near(pairs, pairs),
                totals.colliding_pairs,
            ));
        }
        if matches!(algorithm, Sort | Bucket) {
            findings.push((
                "rounds",
                self.at_most(mean_rounds_bound(n, distinct), 4.0),
                totals.rounds,
            ));
        }
        let most_comparisons = match algorithm {
            Tree | Sort => Some(4.0 * distinct as f64 * (distinct as f64 + 1.0).log2()),
            Heap => Some(n as f64 * (1.0 + 2.0 * (m as f64).log2())),
            _ => None,
        };
        findings.extend(
            most_comparisons
                .map(|most| ("comparisons", self.at_most(most, most), totals.comparisons)),
        );
        findings
            .into_iter()
            .map(|(quantity, prediction, total)| (quantity, prediction, total as f64 / trials))
            .collect()
    }

    fn predict_draws(&self, algorithm: Algorithm) -> Prediction {
        let (n, m) = (self.n as f64, self.m as f64);
        match algorithm {
            Swap | SparseSwap | Floyd | FloydShuffled => Exactly(m),
            Hash | Tree | Sort | Bucket => {
                let (mean, variance) = draws_until_distinct(self.n, self.m.min(self.n - self.m));
                self.near(mean, variance)
            }
            // It stops at the last record that it takes.
            Selection => self.near(
                m * (n + 1.0) / (m + 1.0),
                m * (n - m) * (n + 1.0) / ((m + 1.0).powi(2) * (m + 2.0)),
            ),
            Heap => Exactly(n),
            Reservoir => Exactly(n - m),
            // At most m ln(n/m) records enter on average, and each takes three draws or four.
            ReservoirSkip => self.at_most(4.0 * m * (n / m).ln() + 3.0, 16.0 * m * (n / m).ln()),
            // It works out whole cells of keys, several times over.
            Keys => AtMost(64.0 * (m + 16.0 * n.log2())),
            _ => self.at_most(8.0 * m, 8.0 * m),
        }
    }

    /// The I/Os of one trial, for an algorithm that moves to disk because M is too small for it.
    fn measure_spill(
        &self,
        harness: &mut Harness,
        algorithm: Algorithm,
    ) -> Result<Option<Finding>> {
        let (&Self { n, m, block, .. }, memory) = (self, self.memory.unwrap_or(u64::MAX));
        if algorithm == Swap && n > memory {
            let counts = harness.swap_on_disk([n, m, block])?;
            // A draw costs a read and a write, unless its slot is in the last block, which is held.
            let prediction =
                Between(m.div_ceil(block) as f64, (2 * m + m.div_ceil(block) + 1) as f64);
            return Ok(Some((
                "I/Os on the array (one trial)",
                prediction,
                (counts.spill_blocks_read + counts.spill_blocks_written) as f64,
            )));
        } else if !matches!(algorithm, Sort | External) || m <= memory {
            return Ok(None);
        }
        let (io, blocks_in_memory) = (harness.io(block * RECORD), memory / block);
        let draws = (0..m).map(|_| Ok(harness.next_seed()? % n)).collect::<Result<_>>()?;
        merge_sort(&io, draws, blocks_in_memory)?;
        let runs = m.div_ceil(blocks_in_memory * block);
        let passes = u64::from((runs - 1).ilog(blocks_in_memory - 1) + 1);
        let ios = io.counts().spill_blocks_read + io.counts().spill_blocks_written;
        Ok(Some((
            "I/Os of a textbook merge sort of m",
            Exactly((2 * m.div_ceil(block) * passes) as f64),
            ios as f64,
        )))
    }

    /// The mean over the trials of a count that has this mean and variance in one.
    fn near(&self, mean: f64, variance: f64) -> Prediction {
        Near(mean, self.margin(variance))
    }

    fn at_most(&self, mean: f64, variance: f64) -> Prediction {
        AtMost(mean + self.margin(variance))
    }

    fn share(&self, chance: f64) -> Prediction {
        self.near(chance, chance * (1.0 - chance))
    }

    fn margin(&self, variance: f64) -> f64 {
        margin(variance * self.count as f64) / self.count as f64
    }
}

impl fmt::Display for Trials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, B = {}", setting(self.n, self.m), count(self.block))?;
        self.memory.map_or(Ok(()), |memory| write!(f, ", M = {}", count(memory)))?;
        if self.m > self.n / 2 {
            write!(f, " (algorithms that reject repeats draw the n − m records to leave out)")?;
        }
        write!(f, "; {} trials", count(self.count))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn trials(n: u64, m: u64) -> Trials {
        Trials { n, m, block: 3, memory: Some(10), algorithms: Algorithm::ALL.into(), count: 200 }
    }

    #[test]
    fn every_algorithm_meets_its_predictions_from_one_record_to_all_but_one() {
        for (n, m) in [(2, 1), (365, 23), (100, 50), (100, 99), (20_000, 1), (3000, 400)] {
            let (table, all_hold) = trials(n, m).run(&mut Harness::for_tests()).unwrap();
            assert!(all_hold, "{m} of {n}:\n{}", table.aligned());
        }
    }

    #[test]
    fn draws_from_half_the_range_fail() {
        let wrong = trials(180, 23).measure(&mut Harness::for_tests(), Sort).unwrap();
        let fails = |(_, prediction, measured): &Finding| {
            prediction.against(*measured, String::new()).verdict() == Verdict::Fails
        };
        let failed: Vec<_> = trials(365, 23)
            .judge(Sort, wrong)
            .into_iter()
            .filter(fails)
            .map(|finding| finding.0)
            .collect();
        assert!(
            failed.contains(&"draws") && failed.contains(&"colliding pairs in round 1"),
            "{failed:?}"
        );
    }
}
