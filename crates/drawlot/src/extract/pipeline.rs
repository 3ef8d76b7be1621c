//! The one way that work is spread over threads: jobs are claimed in order, loaded side by side, and
//! delivered in order.
//!
//! A thread whose job is not yet due leaves it in a queue and claims the next; whoever finds the oldest
//! job ready, and nobody delivering, delivers. The number of jobs bounds the memory. Only a thread that
//! is next in line waits, for a moment, since its job is still in its own core's cache.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::Result;
use crate::run::{Run, lock};

/// How long the thread that is next in line waits for its turn.
const PATIENCE: Duration = Duration::from_micros(500);

/// Whether another job may follow the one just claimed.
pub(super) type More = bool;

struct Queue<J> {
    /// Idle jobs, each with the worker whose cache last held its buffers.
    idle: Vec<(usize, J)>,
    /// How many more jobs may be made.
    unmade: usize,
    loaded: BTreeMap<u64, (usize, J, Result<()>)>,
    due: u64,
    delivering: bool,
    /// No job is left to claim.
    drained: bool,
    /// Set by the first failure in delivery order, which ends the run.
    outcome: Result<()>,
}

struct Pipeline<J, C, L, D> {
    queue: Mutex<Queue<J>>,
    room: Condvar,
    /// The ticket that follows the one being delivered, or 0.
    next_in_line: AtomicU64,
    /// The next ticket, unless the last is gone.
    claim: Mutex<(Option<u64>, C)>,
    load: L,
    deliver: Mutex<D>,
}

/// Runs jobs, at most `jobs` at once, until `claim` says that no more follow.
pub(super) fn run<J: Default + Send>(
    run: &Run,
    jobs: usize,
    mut claim: impl FnMut(&mut J) -> Result<More> + Send,
    load: impl Fn(&mut J) -> Result<()> + Sync,
    mut deliver: impl FnMut(&mut J) -> Result<()> + Send,
) -> Result<()> {
    // Small inputs are done before a thread could start.
    let (mut job, mut alone) = (J::default(), 2);
    let pool = loop {
        let more = claim(&mut job)?;
        load(&mut job)?;
        deliver(&mut job)?;
        alone -= 1;
        if !more {
            return Ok(());
        } else if let Some(pool) = (alone == 0).then(|| run.pool()).flatten() {
            break pool;
        }
        alone = alone.max(1);
    };
    let jobs = jobs.min(2 * run.threads());
    let pipeline = Pipeline {
        queue: Mutex::new(Queue {
            idle: vec![(0, job)],
            unmade: jobs - 1,
            loaded: BTreeMap::new(),
            due: 0,
            delivering: false,
            drained: false,
            outcome: Ok(()),
        }),
        room: Condvar::new(),
        next_in_line: AtomicU64::new(0),
        claim: Mutex::new((Some(0), claim)),
        load,
        deliver: Mutex::new(deliver),
    };
    let shared = &pipeline;
    pool.in_place_scope(|scope| {
        for worker in 1..run.threads().min(jobs) {
            scope.spawn(move |_| shared.work(worker));
        }
        shared.work(0);
    });
    pipeline.queue.into_inner().unwrap_or_else(PoisonError::into_inner).outcome
}

/// Wakes the other workers when one leaves, whether its work is done or it has panicked.
struct Leaving<'a, J>(&'a Mutex<Queue<J>>, &'a Condvar);

impl<J> Drop for Leaving<'_, J> {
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
    D: FnMut(&mut J) -> Result<()>,
{
    fn work(&self, worker: usize) {
        let _leaving = Leaving(&self.queue, &self.room);
        while let Some(mut job) = self.idle_job(worker) {
            let (ticket, claimed) = {
                let (next, claim) = &mut *lock(&self.claim);
                let Some(ticket) = *next else { return };
                let claimed = claim(&mut job);
                *next = matches!(claimed, Ok(true)).then_some(ticket + 1);
                (ticket, claimed)
            };
            let loaded = claimed.and_then(|_| (self.load)(&mut job));
            self.hand_in(ticket, (worker, job, loaded));
        }
    }

    fn idle_job(&self, worker: usize) -> Option<J> {
        let mut queue = lock(&self.queue);
        while !queue.drained && queue.outcome.is_ok() {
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

    fn hand_in(&self, ticket: u64, loaded: (usize, J, Result<()>)) {
        let began = Instant::now();
        while ticket > 0 && self.next_in_line.load(Relaxed) == ticket && began.elapsed() < PATIENCE
        {
            std::thread::yield_now();
        }
        let mut queue = lock(&self.queue);
        queue.loaded.insert(ticket, loaded);
        while !queue.delivering && queue.outcome.is_ok() {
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
