//! The one scheduler: it decides how many threads compute, and hands them all their work.
//!
//! Threads are of two kinds. *Readers* run the jobs of a pass, in order. *Background* threads sort
//! and compress. A reader waits for background work whenever the output is the slower side, so the
//! two kinds cannot share threads: all of them could end up waiting.

use std::num::NonZero;
use std::sync::{Arc, OnceLock};

use drawlot_blocks::{Io, Sorter, ThreadPool};

use super::budget::{Budget, REMOTE_LANES};
use super::pipeline;
pub use super::pipeline::More;
use crate::Result;

/// How many jobs the calling thread does alone. A small input is done before a thread could start.
const JOBS_ALONE: usize = 2;

pub struct Workers {
    /// What `--threads` asks for.
    wanted: Option<usize>,
    /// The most threads that the memory budget allows.
    most: usize,
    pools: OnceLock<Pools>,
}

struct Pools {
    /// One fewer than the run's threads, since the calling thread reads too.
    readers: ThreadPool,
    background: ThreadPool,
    /// They stand in for the readers when there are more lanes than threads.
    waiters: ThreadPool,
}

impl Workers {
    pub fn new(wanted: Option<usize>, budget: Budget) -> Self {
        Self { wanted, most: budget.threads(), pools: OnceLock::new() }
    }

    /// Asking the system for its cores takes a while, so that waits until the answer is needed. No
    /// thread starts before there is work for it.
    fn pools(&self) -> &Pools {
        self.pools.get_or_init(|| {
            let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
            let threads = self.wanted.unwrap_or_else(cores).min(self.most);
            Pools {
                readers: ThreadPool::new(threads - 1),
                background: ThreadPool::new(threads),
                waiters: ThreadPool::new(REMOTE_LANES - 1),
            }
        })
    }

    /// As many workers again, for a run that takes turns with this one.
    pub(super) fn alike(&self) -> Self {
        Self { wanted: self.wanted, most: self.most, pools: OnceLock::new() }
    }

    pub fn threads(&self) -> usize {
        self.pools().background.threads()
    }

    /// Runs jobs, of which at most `most_jobs` exist at once.
    ///
    /// `claim` says what the next job is, and whether another may follow. `load` does the job, on
    /// any thread. `deliver` gets the jobs in the order of their claims, and says whether it wants
    /// more. The first failure in that order ends the run, so results do not depend on timing.
    pub fn run_in_order<J: Default + Send>(
        &self,
        most_jobs: usize,
        mut claim: impl FnMut(&mut J) -> Result<More> + Send,
        load: impl Fn(&mut J) -> Result<()> + Sync,
        mut deliver: impl FnMut(&mut J) -> Result<More> + Send,
    ) -> Result<()> {
        let (mut job, mut done) = (J::default(), 0);
        let pool = loop {
            let is_last = !claim(&mut job)?;
            load(&mut job)?;
            if !deliver(&mut job)? || is_last {
                return Ok(());
            }
            done += 1;
            if done >= JOBS_ALONE
                && let Some(pool) = self.pools().readers.get()
            {
                break pool;
            }
        };
        pipeline::run(&pool, (self.threads(), most_jobs), job, claim, load, deliver)
    }

    /// The threads that make this many lanes together with the calling one. `None` for one lane.
    pub(super) fn pool_for(&self, lanes: usize) -> Option<Arc<rayon::ThreadPool>> {
        match lanes {
            0 | 1 => None,
            _ if lanes <= self.threads() => self.pools().readers.get(),
            _ => self.pools().waiters.get(),
        }
    }

    /// An external sorter that works on the background threads.
    pub fn sorter<const N: usize>(&self, io: &Io, memory: usize) -> Sorter<N> {
        Sorter::new(io, memory).pool(self.background())
    }

    /// The threads for short tasks that never wait for a reader.
    pub fn background(&self) -> ThreadPool {
        self.pools().background.clone()
    }

    /// Ends the threads. They start again when there is more work.
    pub fn stop(&self) {
        if let Some(Pools { readers, background, waiters }) = self.pools.get() {
            readers.stop();
            background.stop();
            waiters.stop();
        }
    }
}
