//! What passes between a run and Python besides records: messages, errors and cancellation.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use drawlot::{ErrorKind, Observer, Options, Severity};
use drawlot_blocks::{Io, ReadLog, Traffic, lock, respell};
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::keywords;

pub(crate) fn exception(error: drawlot::Error) -> PyErr {
    match error.kind() {
        ErrorKind::Io(kind) => io::Error::new(kind, error.to_string()).into(),
        ErrorKind::Changed => PyOSError::new_err(error.to_string()),
        _ => PyValueError::new_err(error.to_string()),
    }
}

/// Keeps a run's messages for the calling thread, so that no other thread needs the interpreter.
#[derive(Default)]
pub(crate) struct Listener {
    cancelled: AtomicBool,
    messages: Mutex<Vec<(Severity, String)>>,
    /// The log that `trace_reads` asks for, until the first run has ended.
    read_log: Mutex<Option<ReadLog>>,
}

impl Listener {
    /// The options that these keywords give, and a listener to the runs that use them.
    pub(crate) fn with_options(options: &Bound<'_, PyDict>) -> PyResult<(Arc<Self>, Options)> {
        let (engine_options, path) = (keywords::options(options)?, keywords::trace_reads(options)?);
        let start_log = |path| ReadLog::new(Io::default().create(&respell(path), Traffic::Output)?);
        let log = path.map(start_log).transpose()?;
        let listener = Arc::new(Self { read_log: log.clone().into(), ..Self::default() });
        Ok((
            listener.clone(),
            log.into_iter().fold(engine_options, Options::read_log).observer(listener),
        ))
    }

    pub(crate) fn commit_read_log(&self) -> drawlot::Result<()> {
        let log = lock(&self.read_log).take();
        Ok(log.map_or(Ok(()), |log| log.finish()?.commit())?)
    }

    /// Cancels this run and all later ones, so a dataset that was interrupted is not used again.
    pub(crate) fn cancel(&self) {
        self.cancelled.store(true, Ordering::Relaxed);
    }

    /// Passes the messages on to Python. It fails if a warnings filter turns one into an exception.
    pub(crate) fn relay(&self, py: Python<'_>) -> PyResult<()> {
        let messages = std::mem::take(&mut *lock(&self.messages));
        for (severity, text) in messages {
            let function = if severity == Severity::Note { "note" } else { "warn" };
            py.import("drawlot._messages")?.call_method1(function, (text,))?;
        }
        Ok(())
    }
}

impl Observer for Listener {
    fn message(&self, severity: Severity, text: &str) {
        lock(&self.messages).push((severity, text.to_owned()));
    }

    fn cancelled(&self) -> bool {
        self.cancelled.load(Ordering::Relaxed)
    }
}
