//! What a run did, and what it cost.

use std::time::Instant;

use drawlot_blocks::Counts;
use drawlot_core::runtime::Run;
use drawlot_positions::Algorithm;

use crate::{Access, Seed};

/// What a run did, and what it cost. The fields are the keys of `--stats`, less the peak memory,
/// which belongs to the process.
///
/// The first from a [`Dataset`](crate::Dataset) include the cost of opening it. Of a call that failed,
/// the next statistics have the warnings but not the cost.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stats {
    /// Replays the run. `None` where nothing was left to chance.
    pub seed: Option<Seed>,
    /// n, unless the run did not find out.
    pub records: Option<u64>,
    /// The number of records written, those for `--rest` aside.
    pub sampled: u64,
    /// How the data was read; the costliest way, if inputs differ. [`Access::Arithmetic`] also stands for
    /// no reading at all, and it is never [`Access::Auto`].
    pub access: Access,
    /// How the positions were chosen, if any were.
    pub algorithm: Option<Algorithm>,
    /// The size of the blocks that are counted.
    pub block_bytes: u64,
    /// B: how many records fill a block, if n is known.
    pub records_per_block: Option<f64>,
    /// The data and index blocks that the plan expected. For a stream it is what a scan has taken.
    pub predicted_blocks: f64,
    /// The blocks that it expected to write to spill files and to read back, unless a stream is read.
    pub predicted_spill_blocks: Option<f64>,
    /// The time that it expected all those blocks to take, with nothing cached.
    pub predicted_seconds: Option<f64>,
    /// The blocks, requests and bytes that were really read and spilled.
    pub counts: Counts,
    /// The random words used to choose positions.
    pub random_draws: u64,
    /// The rounds of drawing that the algorithm took, if it works in rounds.
    pub rounds: u64,
    /// The comparisons of positions or keys that the algorithm made, if its time bound counts those.
    pub comparisons: u64,
    /// The algorithm's draws of a position that it had drawn before.
    pub collisions: u64,
    /// Time on the clock.
    pub seconds: f64,
    /// What the [`Observer`](crate::Observer) was warned of.
    pub warnings: Vec<String>,
}

impl Stats {
    /// Ends the call that began at `started`, and returns what it cost.
    pub(crate) fn of_call(run: &mut Run, started: Instant) -> Self {
        let (totals, counts) = run.finish_call();
        Self {
            access: if totals.access == Access::Auto { Access::Scan } else { totals.access },
            block_bytes: run.io.block_size(),
            predicted_blocks: totals
                .planned
                .map_or(totals.scanned_blocks as f64, |[reading, _]| reading.blocks),
            predicted_spill_blocks: totals.planned.map(|[_, spilling]| spilling.blocks),
            predicted_seconds: totals
                .planned
                .map(|[reading, spilling]| reading.seconds + spilling.seconds),
            counts,
            random_draws: totals.random_draws,
            rounds: totals.rounds,
            comparisons: totals.comparisons,
            collisions: totals.collisions,
            seconds: started.elapsed().as_secs_f64(),
            warnings: run.reporter.take_warnings(),
            seed: None,
            records: None,
            sampled: 0,
            algorithm: None,
            records_per_block: None,
        }
    }

    /// Adds the costs of another run that was part of the same job.
    #[doc(hidden)]
    pub fn absorb(&mut self, other: Self) {
        self.access = self.access.costlier(other.access);
        self.predicted_blocks += other.predicted_blocks;
        let sum = |own: Option<f64>, other: Option<f64>| Some(own? + other?);
        self.predicted_spill_blocks =
            sum(self.predicted_spill_blocks, other.predicted_spill_blocks);
        self.predicted_seconds = sum(self.predicted_seconds, other.predicted_seconds);
        self.counts = self.counts + other.counts;
        self.random_draws += other.random_draws;
        self.rounds += other.rounds;
        self.comparisons += other.comparisons;
        self.collisions += other.collisions;
        self.seconds += other.seconds;
        self.warnings.extend(other.warnings);
    }
}
