//! Works on several files at once, and delivers their results in the order of the files.
//!
//! A *lane* is a thread that works on one file at a time, alone. There is a lane for each thread
//! that `--threads` allows. Objects in a store, and local files of which few records are read, get
//! more lanes than that, because those mostly wait for reads; a semaphore then keeps the lanes that compute within `--threads`.
//!
//! A file that can keep all the threads busy by itself gets no lane. It is read when all the files
//! before it are done, and before any later one is begun.

use std::marker::PhantomData;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use drawlot_blocks::Semaphore;

use super::budget::LaneMemory;
use super::lane_observer::{LaneObserver, Turns};
use super::lock;
use super::pipeline::{self, Flow, More, Resources, Stages};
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

/// What is done for each file of a pass, in the [stages](Stages) of a pipeline. Each stage must use
/// the [`Run`] that it is given.
pub trait LaneWork: Sync {
    type File: Send;
    /// What a file's stages pass to each other. It is used again for later files.
    type State: Default + Send;

    /// Does what needs nothing from the earlier files.
    fn load(&self, _run: &Run, _file: &mut Self::File, _state: &mut Self::State) {}

    /// Gets the files in order, before the earlier ones have been committed.
    fn number(&self, _run: &Run, _file: &mut Self::File, _state: &mut Self::State) -> Result<Flow> {
        Ok(Flow::Continue)
    }

    /// Whether there is something to [`process`](Self::process), for which the lane must wait for memory.
    fn processes(_state: &Self::State) -> bool {
        false
    }

    fn process(&self, _run: &Run, _file: &mut Self::File, _state: &mut Self::State) {}

    /// Gets the files in order. One that had no lane has no `state`, and has been in no other stage.
    fn commit(&self, run: &Run, file: Self::File, state: Option<&mut Self::State>) -> Result<More>;
}

/// Work that only loads and commits.
struct TwoStages<F, S, T, Load, Deliver> {
    load: Load,
    deliver: Mutex<Deliver>,
    types: PhantomData<fn(F, S, T)>,
}

impl<F: Send, S: Default + Send, T: Send, Load, Deliver> LaneWork
    for TwoStages<F, S, T, Load, Deliver>
where
    Load: Fn(&Run, &mut F, &mut S) -> T + Sync,
    Deliver: FnMut(&Run, F, Option<(T, &mut S)>) -> Result<More> + Send,
{
    type File = F;
    type State = (Option<T>, S);

    fn load(&self, run: &Run, file: &mut F, (loaded, buffer): &mut Self::State) {
        *loaded = Some((self.load)(run, file, buffer));
    }

    fn commit(&self, run: &Run, file: F, state: Option<&mut Self::State>) -> Result<More> {
        let loaded = state.and_then(|(loaded, buffer)| Some((loaded.take()?, buffer)));
        lock(&self.deliver)(run, file, loaded)
    }
}

/// One file on its way through a lane, with the bytes that it needs there.
struct Job<F, S> {
    lane: Option<(Run, Arc<LaneObserver>)>,
    file: Option<(F, usize)>,
    state: S,
}

impl<F, S: Default> Default for Job<F, S> {
    fn default() -> Self {
        Self { lane: None, file: None, state: S::default() }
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
        files: impl Iterator<Item = Result<(F, Placement)>> + Send,
        load: impl Fn(&Run, &mut F, &mut S) -> T + Sync,
        deliver: impl FnMut(&Run, F, Option<(T, &mut S)>) -> Result<More> + Send,
    ) -> Result<()> {
        let work = TwoStages { load, deliver: Mutex::new(deliver), types: PhantomData };
        self.run_in_stages(files, &work)
    }

    /// Works through `files`, until they end or a commit fails or wants no more.
    pub fn run_in_stages<W: LaneWork>(
        &self,
        mut files: impl Iterator<Item = Result<(W::File, Placement)>> + Send,
        work: &W,
    ) -> Result<()> {
        let mut next = files.next();
        while let Some((file, placement)) = next.take().transpose()? {
            let Some(pool) = self.pool().filter(|_| placement != Placement::Alone) else {
                if !work.commit(self.run, file, None)? {
                    return Ok(());
                }
                next = files.next();
                continue;
            };
            // A lane would leave the other threads idle, unless the next file gets one too.
            let second = files.next();
            if !matches!(second, Some(Ok((_, Placement::Lane(_))))) {
                next = if work.commit(self.run, file, None)? { second } else { None };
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
            if !self.run_in_lanes(&pool, in_lanes, work)? {
                return Ok(());
            }
        }
        Ok(())
    }

    fn pool(&self) -> Option<Arc<rayon::ThreadPool>> {
        self.run.workers.pool_for(self.memory.lanes)
    }

    /// Runs the files that `next_file` gives, each with the bytes that it needs. Returns whether
    /// more are wanted.
    fn run_in_lanes<W: LaneWork>(
        &self,
        pool: &rayon::ThreadPool,
        mut next_file: impl FnMut() -> Option<(W::File, usize)> + Send,
        work: &W,
    ) -> Result<More> {
        let (run, LaneMemory { lanes, jobs, working, read_ahead, .. }) = (self.run, self.memory);
        let (cores, memory) = (Semaphore::new(run.workers.threads()), Semaphore::new(working));
        let (turns, mut tickets) = (Arc::<Turns>::default(), 0..);
        let _loan = run.lend_to_network(read_ahead);
        let in_lane = |job: &mut Job<_, _>, stage: fn(&W, &Run, &mut W::File, &mut W::State)| {
            if let (Some((lane, _)), Some((file, bytes))) = (&job.lane, &mut job.file) {
                let _memory = memory.acquire(*bytes);
                cores.compute(|| stage(work, lane, file, &mut job.state));
            }
        };
        let stages = Stages {
            claim: |job: &mut Job<_, _>| {
                let (_, observer) = job.lane.get_or_insert_with(|| {
                    let observer =
                        Arc::new(LaneObserver::new(run.reporter.observer(), turns.clone()));
                    (run.for_lane(observer.clone()), observer)
                });
                observer.ticket.store(tickets.next().unwrap_or_default(), Relaxed);
                job.file = next_file();
                Ok(job.file.is_some())
            },
            load: |job: &mut Job<_, _>| {
                in_lane(job, W::load);
                Ok(())
            },
            number: |job: &mut Job<_, _>| match (&job.lane, &mut job.file) {
                (Some((lane, _)), Some((file, _))) => work.number(lane, file, &mut job.state),
                _ => Ok(Flow::Stop),
            },
            process: |job: &mut Job<_, _>| {
                if W::processes(&job.state) {
                    in_lane(job, W::process);
                }
            },
            commit: |job: &mut Job<_, _>| {
                let (Some((lane, observer)), Some((file, _))) = (&job.lane, job.file.take()) else {
                    return Ok(true);
                };
                let pass_messages_on =
                    || run.reporter.absorb(&lane.reporter, observer.take_messages());
                pass_messages_on();
                let outcome = cores.compute(|| work.commit(lane, file, Some(&mut job.state)));
                pass_messages_on();
                turns.due.fetch_add(1, Relaxed);
                turns.is_abandoned.store(!matches!(outcome, Ok(true)), Relaxed);
                outcome
            },
        };
        let serial_time = &run.workers.serial_time;
        let resources = Resources { pool, most_threads: lanes, most_jobs: jobs, serial_time };
        pipeline::run(resources, Job::default(), stages)?;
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
