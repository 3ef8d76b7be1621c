//! The one scheduler: it decides how many threads compute, and hands them all their work.
//!
//! Threads are of two kinds. *Readers* run the jobs of a pass, in order. *Background* threads sort
//! and compress. A reader waits for background work whenever the output is the slower side, so the
//! two kinds cannot share threads: all of them could end up waiting.

use std::num::NonZero;
use std::sync::{Arc, OnceLock};

use drawlot_blocks::{Io, Sorter, ThreadPool};

use super::budget::{Budget, MOST_WAITING_LANES};
use super::pipeline::{self, Flow, More, Resources, Stages};
use super::serial_time::SerialTime;
use crate::Result;

/// How many jobs the calling thread does alone. A small input is done before a thread could start.
const JOBS_ALONE: usize = 2;

pub struct Workers {
    /// What `--threads` asks for.
    wanted: Option<usize>,
    /// The most threads that the memory budget allows.
    most: usize,
    pools: OnceLock<Pools>,
    pub(super) serial_time: SerialTime,
}

struct Pools {
    /// One fewer than the run's threads, since the calling thread reads too.
    readers: ThreadPool,
    background: ThreadPool,
    /// They stand in for the readers when there are more lanes than threads.
    waiters: ThreadPool,
}

impl Workers {
    pub(super) fn new(wanted: Option<usize>, budget: Budget, serial_time: SerialTime) -> Self {
        Self { wanted, most: budget.threads(), pools: OnceLock::new(), serial_time }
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
                waiters: ThreadPool::new(MOST_WAITING_LANES - 1),
            }
        })
    }

    /// As many workers again, for a run that takes turns with this one.
    pub(super) fn alike(&self) -> Self {
        Self { pools: OnceLock::new(), serial_time: self.serial_time.clone(), ..*self }
    }

    pub fn threads(&self) -> usize {
        self.pools().background.threads()
    }

    /// Runs jobs through the `stages`. At most `most_jobs` exist at once.
    pub fn run_in_stages<J: Default + Send>(
        &self,
        most_jobs: usize,
        mut stages: Stages<
            impl FnMut(&mut J) -> Result<More> + Send,
            impl Fn(&mut J) -> Result<()> + Sync,
            impl FnMut(&mut J) -> Result<Flow> + Send,
            impl Fn(&mut J) + Sync,
            impl FnMut(&mut J) -> Result<More> + Send,
        >,
    ) -> Result<()> {
        let (mut job, mut done) = (J::default(), 0);
        let pool = loop {
            let is_last = !(stages.claim)(&mut job)?;
            (stages.load)(&mut job)?;
            let flow = (stages.number)(&mut job)?;
            (stages.process)(&mut job);
            if !(stages.commit)(&mut job)? || is_last || flow == Flow::Stop {
                return Ok(());
            }
            done += 1;
            if done >= JOBS_ALONE
                && most_jobs > 1
                && let Some(pool) = self.pools().readers.get()
            {
                break pool;
            }
        };
        let (most_threads, serial_time) = (self.threads(), &self.serial_time);
        pipeline::run(Resources { pool: &pool, most_threads, most_jobs, serial_time }, job, stages)
    }

    /// As [`run_in_stages`](Self::run_in_stages), for jobs that need three stages. `deliver` gets
    /// them in the order of their claims, and says whether it wants more.
    pub fn run_in_order<J: Default + Send>(
        &self,
        most_jobs: usize,
        claim: impl FnMut(&mut J) -> Result<More> + Send,
        load: impl Fn(&mut J) -> Result<()> + Sync,
        mut deliver: impl FnMut(&mut J) -> Result<More> + Send,
    ) -> Result<()> {
        let number = |job: &mut J| deliver(job).map(Flow::continue_if);
        let (process, commit) = (|_: &mut J| {}, |_: &mut J| Ok(true));
        self.run_in_stages(most_jobs, Stages { claim, load, number, process, commit })
    }

    /// Calls `work` once with each number below `count`, in any order and on any thread.
    pub fn for_each(&self, count: u64, work: &(dyn Fn(u64) + Sync)) {
        let mut numbers = 0..count;
        self.run_in_order(
            usize::MAX,
            |job: &mut Option<u64>| {
                *job = numbers.next();
                Ok(!numbers.is_empty())
            },
            |job| {
                job.iter().copied().for_each(work);
                Ok(())
            },
            |_| Ok(true),
        )
        .expect("no stage can fail");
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
