//! The threads that compute, and a way to wait for one of their tasks without running others.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;

use crate::sync::lock;

/// A rayon pool that is started at first use. Clones share the same threads.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct ThreadPool {
    threads: usize,
    state: Arc<Mutex<State>>,
}

#[derive(Debug)]
enum State {
    Stopped,
    Running(Arc<rayon::ThreadPool>),
    /// The system refused the threads. It is asked again only after a `stop`.
    Refused,
}

impl ThreadPool {
    /// A pool of `threads` threads, none of which is started yet.
    pub fn new(threads: usize) -> ThreadPool {
        ThreadPool { threads, state: Arc::new(Mutex::new(State::Stopped)) }
    }

    /// The number of threads that was asked for.
    pub fn threads(&self) -> usize {
        self.threads
    }

    /// The pool, started if need be. `None` if it has no threads or the system refuses them.
    pub fn get(&self) -> Option<Arc<rayon::ThreadPool>> {
        if self.threads == 0 {
            return None;
        }
        let mut state = lock(&self.state);
        if matches!(*state, State::Stopped) {
            let builder = rayon::ThreadPoolBuilder::new()
                .num_threads(self.threads)
                .thread_name(|i| format!("drawlot-{i}"));
            *state = builder.build().map_or(State::Refused, |pool| State::Running(Arc::new(pool)));
        }
        match &*state {
            State::Running(pool) => Some(Arc::clone(pool)),
            State::Stopped | State::Refused => None,
        }
    }

    /// Drops the pool, so that a forked child inherits none. A later `get` starts it again.
    ///
    /// The threads end once they have run their tasks and nothing holds the result of a `get`.
    pub fn stop(&self) {
        *lock(&self.state) = State::Stopped;
    }

    /// The pool for a [`Task`], or `None` if the calling thread must do the work itself.
    pub(crate) fn for_task(&self) -> Option<Arc<rayon::ThreadPool>> {
        if self.threads() <= 1 {
            return None;
        }
        // A worker that waited for its own pool might leave no thread to run the task.
        self.get().filter(|pool| pool.current_thread_index().is_none())
    }
}

/// Work that has been handed to a pool.
///
/// Its owner waits on a channel. Rayon's own ways to wait (`install`, `scope` and `join`) would let
/// an owner that is a worker of another pool run that pool's jobs meanwhile, and such a job may be
/// waiting for the owner.
///
/// Dropping a task waits for it too, so that the memory and files that it holds are freed by then.
pub(crate) struct Task<T> {
    /// The mutex is never locked. It only keeps the types that hold a task `Sync`.
    mailbox: Mutex<Mailbox<T>>,
}

struct Mailbox<T> {
    receiver: Receiver<thread::Result<T>>,
    /// The outcome, if `is_finished` has received it.
    outcome: Option<thread::Result<T>>,
}

impl<T: Send + 'static> Task<T> {
    pub(crate) fn spawn(
        pool: &rayon::ThreadPool,
        work: impl FnOnce() -> T + Send + 'static,
    ) -> Task<T> {
        let (sender, receiver) = mpsc::sync_channel(1);
        pool.spawn(move || drop(sender.send(catch_unwind(AssertUnwindSafe(work)))));
        Task { mailbox: Mutex::new(Mailbox { receiver, outcome: None }) }
    }
}

impl<T> Task<T> {
    pub(crate) fn is_finished(&mut self) -> bool {
        let Mailbox { receiver, outcome } = self.mailbox();
        if outcome.is_none() {
            *outcome = receiver.try_recv().ok();
        }
        outcome.is_some()
    }

    /// Waits for the result. If the work panicked, the panic continues on this thread.
    pub(crate) fn wait(mut self) -> T {
        let outcome = self.take_outcome().expect("a pool runs every task that it is given");
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }

    fn take_outcome(&mut self) -> Option<thread::Result<T>> {
        let Mailbox { receiver, outcome } = self.mailbox();
        outcome.take().or_else(|| receiver.recv().ok())
    }

    fn mailbox(&mut self) -> &mut Mailbox<T> {
        self.mailbox.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.take_outcome();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clones_share_one_pool_until_it_is_stopped() {
        assert!(ThreadPool::new(0).get().is_none());
        let pool = ThreadPool::new(2);
        let first = pool.get().unwrap();
        assert_eq!((pool.threads(), first.current_num_threads()), (2, 2));
        assert!(Arc::ptr_eq(&first, &pool.clone().get().unwrap()));
        pool.clone().stop();
        assert!(!Arc::ptr_eq(&first, &pool.get().unwrap()));
    }

    #[test]
    fn a_panic_in_a_task_reaches_the_thread_that_waits() {
        let task = Task::<()>::spawn(&ThreadPool::new(1).get().unwrap(), || panic!("on purpose"));
        let panic = catch_unwind(AssertUnwindSafe(|| task.wait())).unwrap_err();
        assert_eq!(panic.downcast_ref(), Some(&"on purpose"));
    }
}
