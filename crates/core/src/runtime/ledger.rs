//! The figures for `--stats` that the block layer does not count.

use drawlot_positions::Work;
use std::sync::Mutex;

use super::lock;
use crate::{Access, Cost};

/// Collects figures from any thread.
#[derive(Default)]
pub struct Ledger(Mutex<Totals>);

#[derive(Default)]
pub struct Totals {
    /// The costliest access path that was taken, or `Auto` if none was.
    pub access: Access,
    /// The sum of the predictions of the plans that were run: for the inputs, and for spill files.
    pub planned: Option<[Cost; 2]>,
    /// The size of what was scanned. It stands in for a prediction where there is none, as for a pipe.
    pub scanned_blocks: u64,
    pub random_draws: u64,
    pub rounds: u64,
    pub comparisons: u64,
    pub collisions: u64,
}

impl Ledger {
    /// Records that a file was read by this path.
    pub fn add_access(&self, access: Access) {
        let mut totals = lock(&self.0);
        totals.access = totals.access.costlier(access);
    }

    /// Records a scan of this many blocks.
    pub fn add_scan(&self, blocks: u64) {
        self.add_access(Access::Scan);
        lock(&self.0).scanned_blocks += blocks;
    }

    /// Records what a plan expects of the inputs, and of spill files.
    pub fn add_plan(&self, [reading, spilling]: [Cost; 2]) {
        let planned = &mut lock(&self.0).planned;
        let [read, spilled] = planned.unwrap_or_default();
        *planned = Some([read.plus(reading), spilled.plus(spilling)]);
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
