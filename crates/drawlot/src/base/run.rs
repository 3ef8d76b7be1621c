//! The services that one run is made of.
//!
//! Code that drives a whole pass takes the [`Run`]. Anything smaller takes just the services that
//! it uses.

use std::sync::Arc;
use std::time::Instant;

use drawlot_blocks::{Counts, Io, Semaphore, Spool};

use super::budget::{Budget, StreamLease};
use super::ledger::Ledger;
use super::overwrite::OtherFiles;
use super::reporter::{Abandonment, Reporter};
use super::workers::Workers;
use crate::{Access, Error, Observer, Options, Result, Stats};

pub(crate) struct Run {
    pub(crate) options: Arc<Options>,
    pub(crate) io: Io,
    pub(crate) budget: Budget,
    pub(crate) workers: Workers,
    pub(crate) reporter: Reporter,
    pub(crate) ledger: Arc<Ledger>,
    pub(crate) other_files: Arc<OtherFiles>,
    /// The bytes for the windows of all the zstd and xz decoders that exist at one time.
    pub(crate) windows: Semaphore,
    /// The bytes for the dictionaries of columnar files, and for their cells that wait for a row.
    pub(crate) dictionaries: Semaphore,
    pub(crate) cells: Semaphore,
    stream_lease: Arc<StreamLease>,
    /// The I/O counts that earlier statistics have covered.
    measured: Counts,
}

impl Run {
    /// Checks the options, and sets the services up.
    pub(crate) fn new(options: &Options) -> Result<Self> {
        let budget = Budget::new(options.memory, options.block_size)?;
        options.hints.check()?;
        if options.threads == Some(0) {
            return Err(Error::usage("--threads must be at least 1"));
        } else if options.access == Access::Arithmetic {
            return Err(Error::usage(
                "--access cannot ask for arithmetic: --record-size brings it",
            ));
        }
        options.code_page()?;
        if let Some(dir) = &options.index_dir {
            drawlot_blocks::check_scheme(dir)
                .map_err(|cause| Error::from(cause).at("--index-dir"))?;
        }
        let reporter = Reporter::new(options.observer.clone());
        let io = block_layer(options, budget, reporter.abandonment());
        Ok(Self {
            options: Arc::new(options.clone()),
            budget,
            workers: Workers::new(options.threads, budget),
            reporter,
            ledger: Arc::default(),
            other_files: OtherFiles::new(&io, &options.other_inputs, &options.other_outputs)?
                .into(),
            windows: Semaphore::new(budget.window() as usize),
            dictionaries: Semaphore::new(budget.for_dictionaries()),
            cells: Semaphore::new(budget.for_cells()),
            stream_lease: options.stream_memory.lease().into(),
            measured: Counts::default(),
            io,
        })
    }

    /// The same services, with other workers and another reporter.
    fn with(&self, workers: Workers, reporter: Reporter) -> Self {
        Self {
            options: self.options.clone(),
            io: self.io.clone(),
            budget: self.budget,
            workers,
            reporter,
            ledger: self.ledger.clone(),
            other_files: self.other_files.clone(),
            windows: self.windows.clone(),
            dictionaries: self.dictionaries.clone(),
            cells: self.cells.clone(),
            stream_lease: self.stream_lease.clone(),
            measured: Counts::default(),
        }
    }

    /// The run as one lane sees it: with a single thread, and with `observer` in place of the user's.
    pub(super) fn for_lane(&self, observer: Arc<dyn Observer>) -> Self {
        let lane = self.with(Workers::new(Some(1), self.budget), self.reporter.for_lane(observer));
        Self { budget: self.budget.for_lane(), ..lane }
    }

    /// A run for one file that gets statistics of its own. This run rests meanwhile.
    pub(crate) fn for_one_file(&self) -> Self {
        let own = self.with(self.workers.alike(), Reporter::new(self.reporter.observer()));
        let io = block_layer(&self.options, self.budget, own.reporter.abandonment());
        Self { io, ledger: Arc::default(), ..own }
    }

    /// Lets the read-ahead of objects hold `bytes` more, until the result is dropped.
    pub(super) fn lend_to_network(&self, bytes: usize) -> Option<NetworkLoan<'_>> {
        (bytes > 0).then(|| {
            self.io.lend_network_memory(bytes as u64);
            NetworkLoan(&self.io)
        })
    }

    /// A spool for bytes of a stream that waits for its turn to be read. There may be any number of
    /// such streams, so only the first few get the `memory` that they ask for.
    pub(crate) fn stream_spool(&self, memory: usize) -> Spool {
        Spool::new(&self.io, self.stream_lease.grant(memory))
    }

    /// Ends a call that failed, so that the next statistics leave out what it cost since the I/O counts
    /// were `at_start`. Its warnings stay, because a file gives some of them only once.
    pub(crate) fn forget_cost(&mut self, at_start: Counts) {
        self.workers.stop();
        self.ledger.take();
        self.measured = self.measured + (self.io.counts() - at_start);
    }

    /// The statistics of all that has happened since they were last taken. This ends a call, so it
    /// also stops the threads, which a forked child of the process would otherwise wait for.
    pub(crate) fn finish_call(&mut self, started: Instant) -> Stats {
        self.workers.stop();
        let totals = self.ledger.take();
        let before = std::mem::replace(&mut self.measured, self.io.counts());
        Stats {
            access: if totals.access == Access::Auto { Access::Scan } else { totals.access },
            block_bytes: self.io.block_size(),
            predicted_blocks: totals.predicted_blocks,
            counts: self.measured - before,
            random_draws: totals.random_draws,
            seconds: started.elapsed().as_secs_f64(),
            warnings: self.reporter.take_warnings(),
            seed: None,
            records: None,
            sampled: 0,
            algorithm: None,
            records_per_block: None,
        }
    }
}

pub(super) struct NetworkLoan<'a>(&'a Io);

impl Drop for NetworkLoan<'_> {
    fn drop(&mut self) {
        self.0.lend_network_memory(0);
    }
}

impl Options {
    /// For the command: fails as a run with these options would before it opens its inputs.
    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        Run::new(self).map(drop)
    }
}

fn block_layer(options: &Options, budget: Budget, abandonment: Abandonment) -> Io {
    let mut io = Io::builder().block_size(options.block_size).backend(options.io);
    io = io.network_memory(budget.network());
    if let Some(dir) = &options.temp_dir {
        io = io.temp_dir(dir.clone());
    }
    let observer = options.observer.clone();
    io = io.cancel_when(move || abandonment.should_stop(observer.as_deref()));
    if let Some(faults) = &options.faults {
        io = io.faults(faults.clone());
    }
    if let Some(trace) = &options.trace {
        io = io.trace(trace.clone());
    }
    io.build()
}
