//! Runs jobs through five stages, on many threads.
//!
//! ```text
//! claim  ->  load  ->  number  ->  process  ->  commit
//! (one)      (all)     (one)       (all)        (one)
//! ```
//!
//! The stages marked "one" take the jobs one at a time, in the order of their claims. No thread
//! belongs to a stage: each takes the task that is nearest to the end, and prefers the jobs whose
//! bytes are still in its own core's cache. The limit on the number of jobs bounds the memory.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::lock;
use super::serial_time::SerialTime;
use crate::Result;

/// How long a thread waits to number its own job, if the job before it is being numbered.
const TURN_WAIT: Duration = Duration::from_micros(500);

/// Whether the work goes on after the present job.
pub type More = bool;

/// What follows the numbering of a job. The job itself is processed and committed in any case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Continue,
    /// The next job is not numbered until this one has been committed.
    Pause,
    /// This job is the last.
    Stop,
}

impl Flow {
    pub fn continue_if(more: More) -> Self {
        if more { Self::Continue } else { Self::Stop }
    }
}

/// The five stages. A job that fails in one of the first three skips the others. The first failure
/// in the order of the jobs ends the run, so the result does not depend on timing.
pub struct Stages<Claim, Load, Number, Process, Commit> {
    /// Says what the next job is, and whether another may follow.
    pub claim: Claim,
    /// Does what needs nothing from earlier jobs, such as reading and decoding.
    pub load: Load,
    /// Gives the job what it needs from earlier ones, such as the position of its first record.
    pub number: Number,
    /// Does the work on its records. It leaves any failure in the job, for `commit` to find.
    pub process: Process,
    /// Hands its results on.
    pub commit: Commit,
}

/// A job on its way through the stages.
struct InFlight<J> {
    /// It is large, and moves from list to list while the queue is locked.
    job: Box<J>,
    /// The thread whose cache last held its buffers.
    thread: usize,
    /// Whether another job follows it, unless it has failed.
    outcome: Result<More>,
}

/// The jobs that wait for a stage, by their tickets, which count the claims.
type Waiting<J> = BTreeMap<u64, InFlight<J>>;

struct Queue<J> {
    /// Idle jobs, each with the thread that used it last.
    idle: Vec<(usize, Box<J>)>,
    /// How many more jobs may be allocated before a thread has to wait for an idle one.
    unmade: usize,
    may_claim: bool,
    loaded: Waiting<J>,
    numbered: Waiting<J>,
    processed: Waiting<J>,
    /// The ticket to number next. It moves on only when that is done, which keeps others out.
    to_number: u64,
    /// The ticket to commit next, likewise.
    to_commit: u64,
    /// Numbering rests until `to_commit` has reached this.
    paused_until: u64,
    sleeping_threads: usize,
    /// How the run has ended, once it has.
    outcome: Option<Result<()>>,
}

#[derive(Clone, Copy)]
enum Task {
    ClaimAndLoad,
    Number(u64),
    Process(u64),
    Commit(u64),
}

impl<J: Default> Queue<J> {
    fn next_task(&self, thread: usize) -> Option<Task> {
        if self.processed.contains_key(&self.to_commit) {
            return Some(Task::Commit(self.to_commit));
        } else if self.to_commit >= self.paused_until && self.loaded.contains_key(&self.to_number) {
            return Some(Task::Number(self.to_number));
        }
        let own = self.numbered.iter().find(|(_, waiting)| waiting.thread == thread);
        if let Some((&ticket, _)) = own.or(self.numbered.first_key_value()) {
            return Some(Task::Process(ticket));
        }
        (self.may_claim && self.unmade + self.idle.len() > 0).then_some(Task::ClaimAndLoad)
    }

    /// Preferably a job that this thread used last, else a new one, else any idle one.
    fn idle_job(&mut self, thread: usize) -> Box<J> {
        if let Some(own) = self.idle.iter().rposition(|(last, _)| *last == thread) {
            self.idle.remove(own).1
        } else if self.unmade > 0 {
            self.unmade -= 1;
            Box::default()
        } else {
            self.idle.pop().expect("a thread claims only if there is a job for that").1
        }
    }
}

type Locked<'a, J> = MutexGuard<'a, Queue<J>>;

struct Pipeline<'a, J, Claim, Load, Number, Process, Commit> {
    queue: Mutex<Queue<J>>,
    /// Signalled when there is a task for a sleeping thread.
    has_task: Condvar,
    /// The ticket that follows the one being numbered, or 0.
    next_in_line: AtomicU64,
    /// The next ticket, or `None` after the last, and the function that claims a job.
    claim: Mutex<(Option<u64>, Claim)>,
    load: Load,
    number: Mutex<Number>,
    process: Process,
    commit: Mutex<Commit>,
    serial_time: &'a SerialTime,
}

/// What a pipeline may use.
pub(super) struct Resources<'a> {
    /// The calling thread works beside these.
    pub(super) pool: &'a rayon::ThreadPool,
    pub(super) most_threads: usize,
    pub(super) most_jobs: usize,
    pub(super) serial_time: &'a SerialTime,
}

/// Runs jobs until one is the last. `job` is an existing job whose buffers are used again.
pub(super) fn run<J: Default + Send>(
    Resources { pool, most_threads, most_jobs, serial_time }: Resources<'_>,
    job: J,
    stages: Stages<
        impl FnMut(&mut J) -> Result<More> + Send,
        impl Fn(&mut J) -> Result<()> + Sync,
        impl FnMut(&mut J) -> Result<Flow> + Send,
        impl Fn(&mut J) + Sync,
        impl FnMut(&mut J) -> Result<More> + Send,
    >,
) -> Result<()> {
    let threads = most_threads.min(pool.current_num_threads() + 1);
    let jobs = most_jobs.min(2 * threads);
    let pipeline = Pipeline {
        queue: Mutex::new(Queue {
            idle: vec![(0, Box::new(job))],
            unmade: jobs - 1,
            may_claim: true,
            loaded: Waiting::new(),
            numbered: Waiting::new(),
            processed: Waiting::new(),
            to_number: 0,
            to_commit: 0,
            paused_until: 0,
            sleeping_threads: 0,
            outcome: None,
        }),
        has_task: Condvar::new(),
        next_in_line: AtomicU64::new(0),
        claim: Mutex::new((Some(0), stages.claim)),
        load: stages.load,
        number: Mutex::new(stages.number),
        process: stages.process,
        commit: Mutex::new(stages.commit),
        serial_time,
    };
    let shared = &pipeline;
    pool.in_place_scope(|scope| {
        for thread in 1..threads.min(jobs) {
            scope.spawn(move |_| shared.work(thread));
        }
        serial_time.leave_out(|| shared.work(0));
    });
    let queue = pipeline.queue.into_inner().unwrap_or_else(PoisonError::into_inner);
    queue.outcome.expect("a thread leaves only when the run has ended")
}

/// Ends the run when a thread leaves it, so that a panic leaves no other thread waiting.
struct EndOnExit<'a, J>(&'a Mutex<Queue<J>>, &'a Condvar);

impl<J> Drop for EndOnExit<'_, J> {
    fn drop(&mut self) {
        lock(self.0).outcome.get_or_insert(Ok(()));
        self.1.notify_all();
    }
}

impl<J, Claim, Load, Number, Process, Commit> Pipeline<'_, J, Claim, Load, Number, Process, Commit>
where
    J: Default,
    Claim: FnMut(&mut J) -> Result<More>,
    Load: Fn(&mut J) -> Result<()>,
    Number: FnMut(&mut J) -> Result<Flow>,
    Process: Fn(&mut J),
    Commit: FnMut(&mut J) -> Result<More>,
{
    fn work(&self, thread: usize) {
        let _end_on_exit = EndOnExit(&self.queue, &self.has_task);
        let mut queue = lock(&self.queue);
        while queue.outcome.is_none() {
            queue = match queue.next_task(thread) {
                Some(Task::ClaimAndLoad) => self.claim_and_load(queue, thread),
                Some(Task::Number(ticket)) => self.number(queue, ticket),
                Some(Task::Process(ticket)) => self.process(queue, ticket, thread),
                Some(Task::Commit(ticket)) => self.commit(queue, ticket),
                None => self.sleep(queue),
            };
        }
    }

    fn sleep<'q>(&self, mut queue: Locked<'q, J>) -> Locked<'q, J> {
        queue.sleeping_threads += 1;
        queue = self.has_task.wait(queue).unwrap_or_else(PoisonError::into_inner);
        queue.sleeping_threads -= 1;
        queue
    }

    /// Releases the queue while this thread does a task, and wakes another if there is one more.
    fn release(&self, queue: Locked<'_, J>) {
        let is_needed = queue.sleeping_threads > 0 && queue.next_task(0).is_some();
        drop(queue);
        if is_needed {
            self.has_task.notify_one();
        }
    }

    fn claim_and_load(&self, mut queue: Locked<'_, J>, thread: usize) -> Locked<'_, J> {
        let mut job = queue.idle_job(thread);
        self.release(queue);
        let Some((ticket, claimed)) = self.claim(&mut job) else {
            let mut queue = lock(&self.queue);
            queue.may_claim = false;
            return queue;
        };
        let outcome = claimed.and_then(|more| (self.load)(&mut job).map(|()| more));
        let began = Instant::now();
        while ticket > 0 && self.next_in_line.load(Relaxed) == ticket && began.elapsed() < TURN_WAIT
        {
            std::thread::yield_now();
        }
        let mut queue = lock(&self.queue);
        queue.may_claim &= matches!(outcome, Ok(true));
        queue.loaded.insert(ticket, InFlight { job, thread, outcome });
        queue
    }

    /// `None` if the last job has been claimed already.
    fn claim(&self, job: &mut J) -> Option<(u64, Result<More>)> {
        let (next, claim) = &mut *lock(&self.claim);
        let ticket = (*next)?;
        let claimed = self.serial_time.count(|| claim(job));
        *next = matches!(claimed, Ok(true)).then_some(ticket + 1);
        Some((ticket, claimed))
    }

    fn number(&self, mut queue: Locked<'_, J>, ticket: u64) -> Locked<'_, J> {
        let InFlight { mut job, thread, outcome } = take(&mut queue.loaded, ticket);
        self.next_in_line.store(ticket + 1, Relaxed);
        self.release(queue);
        let flow = outcome.and_then(|more| {
            let flow = self.serial_time.count(|| lock(&self.number)(&mut job))?;
            Ok(if more { flow } else { Flow::Stop })
        });
        let mut queue = lock(&self.queue);
        self.next_in_line.store(0, Relaxed);
        match flow {
            Ok(Flow::Continue) => queue.to_number += 1,
            Ok(Flow::Pause) => (queue.to_number, queue.paused_until) = (ticket + 1, ticket + 1),
            Ok(Flow::Stop) | Err(_) => queue.may_claim = false,
        }
        let next_stage = if flow.is_ok() { &mut queue.numbered } else { &mut queue.processed };
        let outcome = flow.map(|flow| flow != Flow::Stop);
        next_stage.insert(ticket, InFlight { job, thread, outcome });
        queue
    }

    fn process(&self, mut queue: Locked<'_, J>, ticket: u64, thread: usize) -> Locked<'_, J> {
        let mut numbered = take(&mut queue.numbered, ticket);
        self.release(queue);
        (self.process)(&mut numbered.job);
        let mut queue = lock(&self.queue);
        queue.processed.insert(ticket, InFlight { thread, ..numbered });
        queue
    }

    fn commit(&self, mut queue: Locked<'_, J>, ticket: u64) -> Locked<'_, J> {
        let InFlight { mut job, thread, outcome } = take(&mut queue.processed, ticket);
        self.release(queue);
        let outcome = outcome
            .and_then(|more| Ok(self.serial_time.count(|| lock(&self.commit)(&mut job))? && more));
        let mut queue = lock(&self.queue);
        queue.to_commit += 1;
        queue.idle.push((thread, job));
        if !matches!(outcome, Ok(true)) {
            queue.outcome = Some(outcome.map(drop));
        }
        queue
    }
}

fn take<J>(waiting: &mut Waiting<J>, ticket: u64) -> InFlight<J> {
    waiting.remove(&ticket).expect("a task is chosen only for a job that waits for it")
}
