//! Works on several files at once, and delivers their results in the order of the files.
//!
//! A *lane* is a thread that works on one file at a time, alone. There is a lane for each thread
//! that `--threads` allows. Objects in a store get more lanes than that, because those mostly wait
//! for replies; a semaphore then keeps the lanes that compute within `--threads`.
//!
//! A file that can keep all the threads busy by itself gets no lane. It is read when all the files
//! before it are done, and before any later one is begun.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use drawlot_blocks::Semaphore;

use super::budget::LaneMemory;
use super::lane_observer::{LaneObserver, Turns};
use super::pipeline::{self, More};
use super::run::Run;
use crate::Result;

/// Where the work on one file is done.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Placement {
    /// In a lane, where it holds up to this many bytes while it runs.
    Lane(usize),
    /// On all the threads, with no other file beside it.
    Alone,
}

/// The lanes of one pass.
pub struct Lanes<'a> {
    run: &'a Run,
    memory: LaneMemory,
}

/// One file on its way through a lane. `S` is a buffer that is used again for later files.
struct Job<F, S, T> {
    lane: Option<(Run, Arc<LaneObserver>)>,
    file: Option<(F, usize)>,
    buffer: S,
    loaded: Option<T>,
}

impl<F, S: Default, T> Default for Job<F, S, T> {
    fn default() -> Self {
        Self { lane: None, file: None, buffer: S::default(), loaded: None }
    }
}

impl<'a> Lanes<'a> {
    pub fn new(run: &'a Run, memory: LaneMemory) -> Self {
        Self { run, memory }
    }

    /// Works through `files`, until they end or `deliver` fails or wants no more.
    ///
    /// `load` does what it can for a file before its turn, in a lane. `deliver` gets each file in
    /// order, with the outcome of `load` and the buffer that it filled. For a file that had no lane
    /// it gets `None`, and must do all the work. Both must use the [`Run`] that they are given.
    pub fn run<F: Send, S: Default + Send, T: Send>(
        &self,
        mut files: impl Iterator<Item = Result<(F, Placement)>> + Send,
        load: impl Fn(&Run, &mut F, &mut S) -> T + Sync,
        mut deliver: impl FnMut(&Run, F, Option<(T, &mut S)>) -> Result<More> + Send,
    ) -> Result<()> {
        let mut next = files.next();
        while let Some((file, placement)) = next.take().transpose()? {
            let Some(pool) = self.pool().filter(|_| placement != Placement::Alone) else {
                if !deliver(self.run, file, None)? {
                    return Ok(());
                }
                next = files.next();
                continue;
            };
            // A lane would leave the other threads idle, unless the next file gets one too.
            let second = files.next();
            if !matches!(second, Some(Ok((_, Placement::Lane(_))))) {
                next = if deliver(self.run, file, None)? { second } else { None };
                continue;
            }
            let mut ahead = [Ok((file, placement))].into_iter().chain(second).chain(&mut files);
            let in_lanes = || match ahead.next() {
                Some(Ok((file, Placement::Lane(bytes)))) => Some((file, bytes)),
                other => {
                    next = other;
                    None
                }
            };
            if !self.run_in_lanes(&pool, in_lanes, &load, &mut deliver)? {
                return Ok(());
            }
        }
        Ok(())
    }

    fn pool(&self) -> Option<Arc<rayon::ThreadPool>> {
        self.run.workers.pool_for(self.memory.lanes)
    }

    /// Runs the files that `claim` gives, each with the bytes that it needs. Returns whether
    /// `deliver` wants more.
    fn run_in_lanes<F: Send, S: Default + Send, T: Send>(
        &self,
        pool: &rayon::ThreadPool,
        mut claim: impl FnMut() -> Option<(F, usize)> + Send,
        load: impl Fn(&Run, &mut F, &mut S) -> T + Sync,
        mut deliver: impl FnMut(&Run, F, Option<(T, &mut S)>) -> Result<More> + Send,
    ) -> Result<More> {
        let (run, LaneMemory { lanes, jobs, working, read_ahead, .. }) = (self.run, self.memory);
        let (cores, memory) = (Semaphore::new(run.workers.threads()), Semaphore::new(working));
        let (turns, mut tickets) = (Arc::<Turns>::default(), 0..);
        let _loan = run.lend_to_network(read_ahead);
        pipeline::run(
            pool,
            (lanes, jobs),
            Job::<F, S, T>::default(),
            |job| {
                let (_, observer) = job.lane.get_or_insert_with(|| {
                    let observer =
                        Arc::new(LaneObserver::new(run.reporter.observer(), turns.clone()));
                    (run.for_lane(observer.clone()), observer)
                });
                observer.ticket.store(tickets.next().unwrap_or_default(), Relaxed);
                job.file = claim();
                Ok(job.file.is_some())
            },
            |job| {
                if let (Some((lane, _)), Some((file, bytes))) = (&job.lane, &mut job.file) {
                    let _memory = memory.acquire(*bytes);
                    job.loaded = Some(cores.compute(|| load(lane, file, &mut job.buffer)));
                }
                Ok(())
            },
            |job| {
                let (Some((lane, observer)), Some((file, _))) = (&job.lane, job.file.take()) else {
                    return Ok(true);
                };
                let pass_messages_on =
                    || run.reporter.absorb(&lane.reporter, observer.take_messages());
                pass_messages_on();
                let loaded = job.loaded.take().map(|loaded| (loaded, &mut job.buffer));
                let outcome = cores.compute(|| deliver(lane, file, loaded));
                pass_messages_on();
                turns.due.fetch_add(1, Relaxed);
                turns.is_abandoned.store(!matches!(outcome, Ok(true)), Relaxed);
                outcome
            },
        )?;
        Ok(!turns.is_abandoned.load(Relaxed))
    }

    /// As [`run`](Self::run), for work that is the same in a lane and alone, and needs no buffer.
    pub fn map<F: Send, T: Send>(
        &self,
        files: impl Iterator<Item = Result<(F, Placement)>> + Send,
        work: impl Fn(&Run, F) -> Result<T> + Sync,
        mut deliver: impl FnMut(&Run, T) -> Result<()> + Send,
    ) -> Result<()> {
        let work = |run: &Run, file: &mut Option<F>| work(run, file.take().expect("it runs once"));
        self.run(
            files.map(|file| file.map(|(file, placement)| (Some(file), placement))),
            |lane, file, ()| work(lane, file),
            |run, mut file, loaded| {
                let outcome = loaded.map_or_else(|| work(run, &mut file), |(outcome, ())| outcome);
                deliver(run, outcome?).map(|()| true)
            },
        )
    }
}
