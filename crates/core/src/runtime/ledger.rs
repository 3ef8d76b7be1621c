//! The figures for `--stats` that the block layer does not count.

use drawlot_positions::Work;
use std::sync::Mutex;

use super::lock::lock;
use crate::Access;

/// Collects figures from any thread.
#[derive(Default)]
pub struct Ledger(Mutex<Totals>);

#[derive(Default)]
pub struct Totals {
    /// The costliest access path that was taken, or `Auto` if none was.
    pub access: Access,
    pub predicted_blocks: f64,
    pub random_draws: u64,
    pub rounds: u64,
    pub comparisons: u64,
    pub collisions: u64,
}

impl Ledger {
    /// Records that a file was read by this path, and how many blocks the cost model expected.
    pub fn add_read(&self, access: Access, predicted_blocks: f64) {
        let mut totals = lock(&self.0);
        totals.access = totals.access.costlier(access);
        totals.predicted_blocks += predicted_blocks;
    }

    /// Records random words that were used to choose positions.
    pub fn add_draws(&self, draws: u64) {
        lock(&self.0).random_draws += draws;
    }

    /// Records what an algorithm has done besides drawing.
    pub fn add_work(&self, work: Work) {
        let mut totals = lock(&self.0);
        totals.rounds += work.rounds;
        totals.comparisons += work.comparisons;
        totals.collisions += work.collisions;
    }

    /// Returns the totals, and starts again from zero.
    pub fn take(&self) -> Totals {
        std::mem::take(&mut lock(&self.0))
    }
}
