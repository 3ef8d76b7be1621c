//! Tasks that run on the background threads, and whose results are taken in the order of their starts.

use std::collections::VecDeque;
use std::io;
use std::sync::mpsc::{Receiver, sync_channel};

use drawlot_blocks::ThreadPool;

/// Its owner limits how many tasks are under way, and so how much memory they hold.
pub struct BackgroundTasks<T> {
    threads: ThreadPool,
    pending: VecDeque<Receiver<T>>,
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
        let work = move || drop(sender.send(task()));
        match (may_move && self.threads.threads() > 1).then(|| self.threads.get()).flatten() {
            Some(pool) => pool.spawn_fifo(work),
            None => work(),
        }
        self.pending.push_back(receiver);
    }

    /// Waits for the oldest result, if more than `left` have not been taken.
    pub fn take_beyond(&mut self, left: usize) -> io::Result<Option<T>> {
        let oldest = (self.len() > left).then(|| self.pending.pop_front()).flatten();
        oldest.map(|oldest| oldest.recv().map_err(io::Error::other)).transpose()
    }

    /// Gives up the results that have not been taken.
    pub fn clear(&mut self) {
        self.pending.clear();
    }
}
