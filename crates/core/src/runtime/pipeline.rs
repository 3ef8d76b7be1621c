//! Jobs that are claimed in order, loaded in parallel, and delivered in order.
//!
//! A thread that finishes a job before its turn leaves the job in a queue, and claims another. Any
//! thread that finds the oldest job ready, and nobody delivering, delivers it. The one exception is
//! the thread whose job is next in line: it waits for a moment, because the job's bytes are still
//! in its own core's cache. The limit on the number of jobs bounds the memory.

use std::collections::BTreeMap;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::lock::lock;
use crate::Result;

/// How long the thread that is next in line waits for its turn.
const TURN_WAIT: Duration = Duration::from_micros(500);

/// Whether the work goes on after the present job.
pub type More = bool;

struct Queue<J> {
    /// Idle jobs, each with the worker whose cache last held its buffers.
    idle: Vec<(usize, J)>,
    /// How many more jobs may be allocated before a worker has to wait for an idle one.
    unmade: usize,
    /// Loaded jobs by their tickets, which number the jobs in the order of their claims.
    loaded: BTreeMap<u64, (usize, J, Result<()>)>,
    /// The ticket of the next job to deliver.
    due: u64,
    delivering: bool,
    /// Whether a worker has exited, after which no more jobs are claimed.
    drained: bool,
    /// What the latest delivery returned.
    outcome: Result<More>,
}

impl<J> Queue<J> {
    /// False once a job has failed, or the receiver has had enough.
    fn wants_more(&self) -> bool {
        matches!(self.outcome, Ok(true))
    }
}

struct Pipeline<J, C, L, D> {
    queue: Mutex<Queue<J>>,
    /// Signalled when a job becomes idle.
    room: Condvar,
    /// The ticket that follows the one being delivered, or 0.
    next_in_line: AtomicU64,
    /// The next ticket, or `None` after the last, and the function that claims a job.
    claim: Mutex<(Option<u64>, C)>,
    load: L,
    deliver: Mutex<D>,
}

/// Runs the remaining jobs on the calling thread and on `pool`, with up to this many threads in all
/// and this many jobs at once. `job` is an existing job whose buffers are reused.
pub(super) fn run<J: Default + Send>(
    pool: &rayon::ThreadPool,
    (most_threads, most_jobs): (usize, usize),
    job: J,
    claim: impl FnMut(&mut J) -> Result<More> + Send,
    load: impl Fn(&mut J) -> Result<()> + Sync,
    deliver: impl FnMut(&mut J) -> Result<More> + Send,
) -> Result<()> {
    let threads = most_threads.min(pool.current_num_threads() + 1);
    let jobs = most_jobs.min(2 * threads);
    let pipeline = Pipeline {
        queue: Mutex::new(Queue {
            idle: vec![(0, job)],
            unmade: jobs - 1,
            loaded: BTreeMap::new(),
            due: 0,
            delivering: false,
            drained: false,
            outcome: Ok(true),
        }),
        room: Condvar::new(),
        next_in_line: AtomicU64::new(0),
        claim: Mutex::new((Some(0), claim)),
        load,
        deliver: Mutex::new(deliver),
    };
    let shared = &pipeline;
    pool.in_place_scope(|scope| {
        for worker in 1..threads.min(jobs) {
            scope.spawn(move |_| shared.work(worker));
        }
        shared.work(0);
    });
    pipeline.queue.into_inner().unwrap_or_else(PoisonError::into_inner).outcome.map(drop)
}

/// Wakes the other workers when one leaves, whether its work is done or it has panicked.
struct WakeOnExit<'a, J>(&'a Mutex<Queue<J>>, &'a Condvar);

impl<J> Drop for WakeOnExit<'_, J> {
    fn drop(&mut self) {
        lock(self.0).drained = true;
        self.1.notify_all();
    }
}

impl<J, C, L, D> Pipeline<J, C, L, D>
where
    J: Default,
    C: FnMut(&mut J) -> Result<More>,
    L: Fn(&mut J) -> Result<()>,
    D: FnMut(&mut J) -> Result<More>,
{
    fn work(&self, worker: usize) {
        let _wake_on_exit = WakeOnExit(&self.queue, &self.room);
        while let Some(mut job) = self.idle_job(worker) {
            let (ticket, claimed) = {
                let (next, claim) = &mut *lock(&self.claim);
                let Some(ticket) = *next else { return };
                let claimed = claim(&mut job);
                *next = matches!(claimed, Ok(true)).then_some(ticket + 1);
                (ticket, claimed)
            };
            let loaded = claimed.and_then(|_| (self.load)(&mut job));
            self.submit(ticket, (worker, job, loaded));
        }
    }

    /// A job to fill: preferably one that this worker used last, else a new one, else any idle one.
    /// Waits if there is none, and returns `None` once the work is over.
    fn idle_job(&self, worker: usize) -> Option<J> {
        let mut queue = lock(&self.queue);
        while !queue.drained && queue.wants_more() {
            if let Some(own) = queue.idle.iter().rposition(|(last, _)| *last == worker) {
                return Some(queue.idle.remove(own).1);
            } else if queue.unmade > 0 {
                queue.unmade -= 1;
                return Some(J::default());
            } else if let Some((_, job)) = queue.idle.pop() {
                return Some(job);
            }
            queue = self.room.wait(queue).unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    /// Queues a loaded job. Then, unless another thread is delivering, delivers the jobs whose turn
    /// has come.
    fn submit(&self, ticket: u64, loaded: (usize, J, Result<()>)) {
        let began = Instant::now();
        while ticket > 0 && self.next_in_line.load(Relaxed) == ticket && began.elapsed() < TURN_WAIT
        {
            std::thread::yield_now();
        }
        let mut queue = lock(&self.queue);
        queue.loaded.insert(ticket, loaded);
        while !queue.delivering && queue.wants_more() {
            let due = queue.due;
            let Some((worker, mut job, loaded)) = queue.loaded.remove(&due) else { return };
            queue.delivering = true;
            self.next_in_line.store(due + 1, Relaxed);
            drop(queue);
            let outcome = loaded.and_then(|()| lock(&self.deliver)(&mut job));
            queue = lock(&self.queue);
            (queue.outcome, queue.delivering, queue.due) = (outcome, false, due + 1);
            self.next_in_line.store(0, Relaxed);
            let may_be_awaited = queue.unmade == 0;
            queue.idle.push((worker, job));
            if may_be_awaited {
                self.room.notify_one();
            }
        }
    }
}
