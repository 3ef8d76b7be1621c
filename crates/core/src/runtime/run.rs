//! The services that one run is made of.
//!
//! Code that drives a whole pass takes the [`Run`]. Anything smaller takes just the services that
//! it uses.

use regex::bytes::Regex;
use std::sync::Arc;

use drawlot_blocks::{Counts, Io, IoBuilder, Semaphore, Spool};

use super::budget::{Budget, StreamLease};
use super::footers::Footers;
use super::ledger::{Ledger, Totals};
use super::overwrite::OtherFiles;
use super::reporter::{Abandonment, Reporter};
use super::serial_time::SerialTime;
use super::workers::Workers;
use crate::{Access, Error, Observer, Result, Settings};

pub struct Run {
    pub settings: Arc<Settings>,
    pub io: Io,
    pub budget: Budget,
    pub workers: Workers,
    pub reporter: Reporter,
    pub ledger: Arc<Ledger>,
    pub other_files: Arc<OtherFiles>,
    /// The pattern of `--record-start`.
    pub record_start: Option<Arc<Regex>>,
    /// The bytes for the windows of all the zstd and xz decoders that exist at one time.
    pub windows: Semaphore,
    /// The bytes for the dictionaries of columnar files, and for their cells that wait for a row.
    pub dictionaries: Semaphore,
    pub cells: Semaphore,
    pub footers: Arc<Footers>,
    stream_lease: Arc<StreamLease>,
    /// The I/O counts that earlier statistics have covered.
    measured: Counts,
}

impl Run {
    /// Checks the settings, and sets the services up.
    pub fn new(settings: &Settings) -> Result<Self> {
        let budget = Budget::new(settings.memory, settings.block_size)?;
        settings.hints.check()?;
        if settings.threads == Some(0) {
            return Err(Error::usage("--threads must be at least 1"));
        } else if settings.access == Access::Arithmetic {
            return Err(Error::usage(
                "--access cannot ask for arithmetic: --record-size brings it",
            ));
        }
        if settings.device.is_some_and(|model| {
            !(model.latency.is_finite() && model.latency >= 0.0 && model.bandwidth >= 1.0)
        }) {
            return Err(Error::usage(
                "--device needs a latency of 0 or more, and a bandwidth of at least a byte a second",
            ));
        }
        settings.code_page()?;
        let record_start = settings.record_start.as_deref().map(Regex::new).transpose();
        let record_start = record_start.map_err(|cause| {
            // The earlier lines only repeat the pattern.
            let cause = cause.to_string();
            let cause = cause.lines().last().unwrap_or_default().trim_start_matches("error: ");
            Error::usage(format!("--record-start is no regular expression: {cause}"))
        })?;
        if let Some(dir) = &settings.index_dir {
            drawlot_blocks::check_scheme(dir)
                .map_err(|cause| Error::from(cause).at("--index-dir"))?;
        }
        let reporter = Reporter::for_job(settings.observer.clone(), settings.job_progress.clone());
        let io = block_layer(settings, budget, reporter.abandonment());
        Ok(Self {
            settings: Arc::new(settings.clone()),
            budget,
            workers: Workers::new(settings.threads, budget, settings.serial_time.clone()),
            reporter,
            ledger: Arc::default(),
            record_start: record_start.map(Arc::new),
            other_files: OtherFiles::new(&io, &settings.other_inputs, &settings.other_outputs)?
                .into(),
            windows: Semaphore::new(budget.window() as usize),
            dictionaries: Semaphore::new(budget.for_dictionaries()),
            cells: Semaphore::new(budget.for_cells()),
            footers: Footers::new(if settings.keeps_footers { settings.memory / 4 } else { 0 })
                .into(),
            stream_lease: settings.stream_memory.lease().into(),
            measured: Counts::default(),
            io,
        })
    }

    /// The same services, with other workers and another reporter.
    fn with(&self, workers: Workers, reporter: Reporter) -> Self {
        Self {
            settings: self.settings.clone(),
            io: self.io.clone(),
            budget: self.budget,
            workers,
            reporter,
            ledger: self.ledger.clone(),
            other_files: self.other_files.clone(),
            record_start: self.record_start.clone(),
            windows: self.windows.clone(),
            dictionaries: self.dictionaries.clone(),
            cells: self.cells.clone(),
            footers: self.footers.clone(),
            stream_lease: self.stream_lease.clone(),
            measured: Counts::default(),
        }
    }

    /// The run as one lane sees it: with a single thread, and with `observer` in place of the user's.
    pub(super) fn for_lane(&self, observer: Arc<dyn Observer>) -> Self {
        let workers = Workers::new(Some(1), self.budget, SerialTime::default());
        let lane = self.with(workers, self.reporter.for_lane(observer));
        Self { budget: self.budget.for_lane(), ..lane }
    }

    /// A run for one file that gets statistics of its own. This run rests meanwhile.
    pub fn for_one_file(&self) -> Self {
        let own = self.with(self.workers.alike(), self.reporter.for_one_file());
        let io = block_layer(&self.settings, self.budget, own.reporter.abandonment());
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
    pub fn stream_spool(&self, memory: usize) -> Spool {
        Spool::new(&self.io, self.stream_lease.grant(memory))
    }

    /// Ends a call that failed, so that the next statistics leave out what it cost since the I/O counts
    /// were `at_start`. Its warnings stay, because a file gives some of them only once.
    pub fn forget_cost(&mut self, at_start: Counts) {
        self.workers.stop();
        self.ledger.take();
        self.measured = self.measured + (self.io.counts() - at_start);
    }

    /// Ends a call, and returns what has been counted since the last one ended. It also stops the
    /// threads, which a forked child of the process would otherwise wait for.
    pub fn finish_call(&mut self) -> (Totals, Counts) {
        self.workers.stop();
        let before = std::mem::replace(&mut self.measured, self.io.counts());
        (self.ledger.take(), self.measured - before)
    }
}

pub(super) struct NetworkLoan<'a>(&'a Io);

impl Drop for NetworkLoan<'_> {
    fn drop(&mut self) {
        self.0.lend_network_memory(0);
    }
}

fn block_layer(settings: &Settings, budget: Budget, abandonment: Abandonment) -> Io {
    let mut io = Io::builder().block_size(settings.block_size).backend(settings.io);
    io = io.network_memory(budget.network());
    io = settings.device.into_iter().fold(io, IoBuilder::cost_model);
    io = settings.read_log.clone().into_iter().fold(io, IoBuilder::read_log);
    if let Some(dir) = &settings.temp_dir {
        io = io.temp_dir(dir.clone());
    }
    let observer = settings.observer.clone();
    io = io.cancel_when(move || abandonment.should_stop(observer.as_deref()));
    if let Some(faults) = &settings.faults {
        io = io.faults(faults.clone());
    }
    if let Some(trace) = &settings.trace {
        io = io.trace(trace.clone());
    }
    io.build()
}
