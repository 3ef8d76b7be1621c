//! Tasks that run on the background threads, and whose results are taken in the order of their starts.

use std::collections::VecDeque;
use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread;

use drawlot_blocks::ThreadPool;

/// Its owner limits how many tasks are under way, and so how much memory they hold.
pub struct BackgroundTasks<T> {
    threads: ThreadPool,
    pending: VecDeque<Receiver<thread::Result<T>>>,
}

impl<T: Send + 'static> BackgroundTasks<T> {
    pub fn new(threads: ThreadPool) -> Self {
        Self { threads, pending: VecDeque::new() }
    }

    /// How many results have not been taken.
    pub fn len(&self) -> usize {
        self.pending.len()
    }

    /// Starts a task. It runs at once, on this thread, unless it `may_move` and there are others.
    pub fn start(&mut self, may_move: bool, task: impl FnOnce() -> T + Send + 'static) {
        let (sender, receiver) = sync_channel(1);
        // Nobody listens once the run has failed or started over.
        let work = move || drop(sender.send(catch_unwind(AssertUnwindSafe(task))));
        match (may_move && self.threads.threads() > 1).then(|| self.threads.get()).flatten() {
            Some(pool) => pool.spawn_fifo(work),
            None => work(),
        }
        self.pending.push_back(receiver);
    }

    /// Waits for the oldest result, if more than `left` have not been taken. If its task has panicked, the
    /// panic goes on here. On the pool it would end the process.
    pub fn take_beyond(&mut self, left: usize) -> io::Result<Option<T>> {
        let oldest = (self.len() > left).then(|| self.pending.pop_front()).flatten();
        let outcome = oldest.map(|oldest| oldest.recv().map_err(io::Error::other)).transpose()?;
        Ok(outcome.map(|outcome| outcome.unwrap_or_else(|panic| resume_unwind(panic))))
    }

    /// Gives up the results that have not been taken.
    pub fn clear(&mut self) {
        self.pending.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "in a task")]
    fn a_panic_reaches_the_thread_that_takes_the_result() {
        let mut tasks = BackgroundTasks::<()>::new(ThreadPool::new(2));
        tasks.start(true, || panic!("in a task"));
        tasks.take_beyond(0).unwrap();
    }
}
