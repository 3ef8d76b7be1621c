//! Work on a thread of its own, which Python waits for without the GIL.
//!
//! The engine pushes records and Python pulls them, so a short queue lies between the two. The
//! waiting thread is free to answer signals, even while a read blocks.

use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant};
use std::{io, mem, process, thread};

use drawlot::{Output, Stats};
use drawlot_blocks::lock;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList};
use serde_json::Value;

use crate::keywords::invalid;
use crate::listener::{Listener, exception};

const BATCH_BYTES: usize = 64 << 10;
const BATCH_RECORDS: usize = 4096;
/// How often the waiting thread lets Python run its signal handlers.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(20);
/// How long cancelled work is given to remove its temporary files.
const GRACE: Duration = Duration::from_secs(1);

pub(crate) fn stats(stats: &Stats) -> Value {
    drawlot_cli::stats_object(stats, stats.seconds)
}

/// Records in one buffer, and the offset at which each ends.
#[derive(Default)]
pub(crate) struct Records {
    bytes: Vec<u8>,
    ends: Vec<usize>,
}

impl Records {
    pub(crate) fn push(&mut self, record: &[u8]) {
        self.bytes.extend_from_slice(record);
        self.ends.push(self.bytes.len());
    }

    pub(crate) fn to_list<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyList>> {
        let mut start = 0;
        let record = |&end| PyBytes::new(py, &self.bytes[mem::replace(&mut start, end)..end]);
        PyList::new(py, self.ends.iter().map(record))
    }
}

pub(crate) enum Batch {
    Bytes(Vec<u8>),
    Records(Records),
    Numbers(Vec<u64>),
    /// Bytes for the task or the bucket with this number.
    Addressed(u64, Vec<u8>),
    Buffers([Vec<u8>; 4]),
}

enum Event {
    Batch(Batch),
    Done(drawlot::Result<Value>),
}

/// The working thread's end of the queue.
pub(crate) struct BatchSender(SyncSender<Event>);

impl BatchSender {
    pub(crate) fn send(&self, batch: Batch) -> io::Result<()> {
        self.0.send(Event::Batch(batch)).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }

    /// Gives `work` an output whose records reach Python in lists.
    pub(crate) fn records<T>(
        &self,
        work: impl FnOnce(Output<'_>) -> drawlot::Result<T>,
    ) -> drawlot::Result<T> {
        let mut held = Records::default();
        let outcome = work(Output::each(|record| {
            held.push(record);
            if held.bytes.len() >= BATCH_BYTES || held.ends.len() >= BATCH_RECORDS {
                self.send(Batch::Records(mem::take(&mut held)))?;
            }
            Ok(())
        }))?;
        self.send(Batch::Records(held))?;
        Ok(outcome)
    }
}

impl io::Write for &BatchSender {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let len = bytes.len().min(4 * BATCH_BYTES);
        self.send(Batch::Bytes(bytes[..len].to_vec())).map(|()| len)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// An iterator over batches, and then an outcome. The work stops when it is closed or dropped.
#[pyclass(frozen, module = "drawlot._native")]
pub(crate) struct Job {
    events: Mutex<Receiver<Event>>,
    listener: Arc<Listener>,
    outcome: OnceLock<String>,
    process: u32,
}

impl Job {
    /// Starts work that ends a run, and so completes its log of reads.
    pub(crate) fn start(
        listener: Arc<Listener>,
        work: impl FnOnce(&BatchSender) -> drawlot::Result<Value> + Send + 'static,
    ) -> PyResult<Self> {
        Self::start_within_run(listener.clone(), move |sender| {
            let outcome = work(sender)?;
            listener.commit_read_log().map(|()| outcome)
        })
    }

    pub(crate) fn start_within_run(
        listener: Arc<Listener>,
        work: impl FnOnce(&BatchSender) -> drawlot::Result<Value> + Send + 'static,
    ) -> PyResult<Self> {
        let (sender, events) = sync_channel(2);
        thread::Builder::new().name("drawlot-job".into()).stack_size(8 << 20).spawn(move || {
            let sender = BatchSender(sender);
            // The send fails if the job has been closed or dropped, which is harmless.
            let _ = sender.0.send(Event::Done(work(&sender)));
        })?;
        let (events, process) = (Mutex::new(events), process::id());
        Ok(Self { events, listener, outcome: OnceLock::new(), process })
    }

    fn wait(&self, py: Python<'_>) -> PyResult<Event> {
        loop {
            py.check_signals()?;
            let event = py.detach(|| lock(&self.events).recv_timeout(SIGNAL_INTERVAL));
            self.listener.relay(py)?;
            match event {
                Ok(event) => return Ok(event),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(invalid("this run was stopped before its end; start another"));
                }
            }
        }
    }
}

#[pymethods]
impl Job {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        if self.outcome.get().is_some() {
            return Ok(None);
        } else if self.process != process::id() {
            let message = "this run belongs to the parent process; start another after the fork";
            return Err(PyRuntimeError::new_err(message));
        }
        Ok(match self.wait(py).inspect_err(|_| self.close(py))? {
            Event::Batch(Batch::Bytes(bytes)) => Some(PyBytes::new(py, &bytes).into_any()),
            Event::Batch(Batch::Records(records)) => Some(records.to_list(py)?.into_any()),
            Event::Batch(Batch::Numbers(numbers)) => Some(PyList::new(py, numbers)?.into_any()),
            Event::Batch(Batch::Addressed(place, bytes)) => {
                Some((place, bytes).into_pyobject(py)?.into_any())
            }
            Event::Batch(Batch::Buffers(buffers)) => Some(PyList::new(py, buffers)?.into_any()),
            Event::Done(outcome) => {
                let outcome = outcome.map_err(exception)?;
                self.outcome.get_or_init(|| outcome.to_string());
                None
            }
        })
    }

    /// Waits for the end, and returns the outcome.
    pub(crate) fn finish<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        while self.__next__(py)?.is_some() {}
        py.import("json")?.call_method1("loads", (self.outcome.get(),))
    }

    /// Stops the work, unless it is done.
    fn close(&self, py: Python<'_>) {
        if self.outcome.get().is_some() || self.process != process::id() {
            return;
        }
        self.listener.cancel();
        py.detach(|| {
            // Batches are discarded here. The queue is replaced by a disconnected one, so that a
            // later call cannot reach the run's end and report success.
            let events = mem::replace(&mut *lock(&self.events), sync_channel(0).1);
            let deadline = Instant::now() + GRACE;
            while let Some(left) = deadline.checked_duration_since(Instant::now())
                && let Ok(Event::Batch(_)) = events.recv_timeout(left)
            {}
        });
    }
}

impl Drop for Job {
    fn drop(&mut self) {
        if self.process != process::id() {
            // This is a forked child. A thread that exists only in the parent may have held the
            // queue's lock at the fork, so the queue is leaked instead of dropped.
            mem::forget(mem::replace(&mut self.events, Mutex::new(sync_channel(0).1)));
        } else if self.outcome.get().is_none() {
            self.listener.cancel();
        }
    }
}
