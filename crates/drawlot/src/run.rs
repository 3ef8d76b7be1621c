//! What every step of one run shares: options, counters, budget, threads and the observer.

use std::io::ErrorKind::{NotADirectory, NotFound, PermissionDenied};
use std::num::NonZero;
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use drawlot_blocks::{AtomicFile, Counts, Io, Spool, Stamp, Traffic, Undo};
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::budget::{Budget, SMALL_SPOOL, WAITING_STREAMS};
use crate::{Access, Error, ErrorKind, Options, Phase, Progress, Result, Severity};

pub(crate) struct Run {
    pub(crate) options: Options,
    pub(crate) io: Io,
    pub(crate) budget: Budget,
    threads: OnceLock<usize>,
    pool: OnceLock<Option<ThreadPool>>,
    log: Mutex<Log>,
    /// The counts that earlier statistics have covered.
    reported: Counts,
    /// This run's share of `options.held`.
    held: AtomicUsize,
}

/// What has happened since the run was last measured.
#[derive(Default)]
pub(crate) struct Log {
    pub(crate) warnings: Vec<String>,
    /// The dearest way in which data was read.
    pub(crate) access: Access,
    pub(crate) predicted_blocks: f64,
    pub(crate) draws: u64,
}

/// Locks a mutex. A panic under the lock is passed on by whoever joins that thread.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Drop for Run {
    fn drop(&mut self) {
        self.options.held.fetch_sub(*self.held.get_mut(), Relaxed);
    }
}

impl Run {
    pub(crate) fn new(options: &Options) -> Result<Self> {
        let budget = Budget::new(options)?;
        options.hints.check()?;
        if options.threads == Some(0) {
            return Err(Error::usage("--threads must be at least 1"));
        } else if options.access == Access::Arithmetic {
            return Err(Error::usage(
                "--access cannot ask for arithmetic: --record-size brings it",
            ));
        }
        options.code_page()?;
        let mut io = Io::builder().block_size(options.block_size).backend(options.io);
        io = io.network_memory(budget.network());
        if let Some(dir) = &options.temp_dir {
            io = io.temp_dir(dir.clone());
        }
        if let Some(faults) = &options.faults {
            io = io.faults(faults.clone());
        }
        if let Some(trace) = &options.trace {
            io = io.trace(trace.clone());
        }
        Ok(Self {
            options: options.clone(),
            io: io.build(),
            budget,
            threads: OnceLock::new(),
            pool: OnceLock::new(),
            log: Mutex::default(),
            reported: Counts::default(),
            held: AtomicUsize::new(0),
        })
    }

    /// Asking the system takes a while, so it waits until there is work for a second thread.
    pub(crate) fn threads(&self) -> usize {
        *self.threads.get_or_init(|| {
            let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
            self.options.threads.unwrap_or_else(cores).min(self.budget.jobs(512 << 10))
        })
    }

    /// The threads that help the calling one, if there are any and the system allows them.
    pub(crate) fn pool(&self) -> Option<&ThreadPool> {
        let helpers = self.threads() - 1;
        let start = || (helpers > 0).then(|| ThreadPoolBuilder::new().num_threads(helpers).build());
        self.pool.get_or_init(|| start()?.ok()).as_ref()
    }

    /// Ends the helper threads, which would be missing in a forked child, and starts a new log.
    pub(crate) fn close_log(&mut self) -> (Log, Counts) {
        self.pool.take();
        let before = std::mem::replace(&mut self.reported, self.io.counts());
        (std::mem::take(&mut lock(&self.log)), self.reported - before)
    }

    /// Records a pass, and the blocks that the cost model expects of it.
    pub(crate) fn tally(&self, access: Access, predicted_blocks: f64) {
        let mut log = lock(&self.log);
        log.access = log.access.dearer(access);
        log.predicted_blocks += predicted_blocks;
    }

    pub(crate) fn tally_draws(&self, draws: u64) {
        lock(&self.log).draws += draws;
    }

    /// A spool that one of any number of inputs keeps. Only the first few get the `memory` they ask for.
    pub(crate) fn lasting_spool(&self, memory: usize) -> Spool {
        let take = |held: usize| Some(held + memory).filter(|&held| held <= WAITING_STREAMS);
        let memory = self.options.held.fetch_update(Relaxed, Relaxed, take).map_or(0, |_| memory);
        self.held.fetch_add(memory, Relaxed);
        Spool::new(&self.io, memory)
    }

    pub(crate) fn small_spool(&self) -> Spool {
        Spool::new(&self.io, SMALL_SPOOL)
    }

    /// The file that an output at `path` would replace. A failure to find out is not taken for "none".
    pub(crate) fn replaced_by(&self, path: &Path, traffic: Traffic) -> Result<Option<Stamp>> {
        match self.io.stamp(path, traffic) {
            Err(e) if matches!(e.kind(), NotFound | NotADirectory | PermissionDenied) => Ok(None),
            stamp => Ok(Some(stamp?)),
        }
    }

    /// Gives all the outputs their names, or none.
    pub(crate) fn publish(&self, files: Vec<AtomicFile>) -> Result<()> {
        match &self.options.undo {
            Some(undo) => undo.commit(files)?,
            None if files.len() < 2 => files.into_iter().try_for_each(AtomicFile::commit)?,
            None => {
                let undo = Undo::default();
                undo.commit(files)?;
                undo.keep();
            }
        }
        Ok(())
    }

    pub(crate) fn note(&self, text: &str) {
        if let Some(observer) = &self.options.observer {
            observer.message(Severity::Note, text);
        }
    }

    /// A second pass over an input finds the same things again; they are said once.
    pub(crate) fn warn(&self, text: String) {
        let warnings = &mut lock(&self.log).warnings;
        if warnings.iter().rev().take(16).any(|said| *said == text) {
            return;
        }
        if let Some(observer) = &self.options.observer {
            observer.message(Severity::Warning, &text);
        }
        warnings.push(text);
    }

    /// Reports progress, and fails if the observer has cancelled the run.
    pub(crate) fn tick(
        &self,
        phase: Phase,
        name: &str,
        done: u64,
        total: Option<u64>,
    ) -> Result<()> {
        if let Some(observer) = &self.options.observer {
            observer.progress(Progress { phase, name, done, total });
        }
        self.check_cancelled()
    }

    pub(crate) fn check_cancelled(&self) -> Result<()> {
        match &self.options.observer {
            Some(observer) if observer.cancelled() => {
                Err(Error::new(ErrorKind::Cancelled, "cancelled"))
            }
            _ => Ok(()),
        }
    }
}
