//! The wording of errors, and the retrying of interrupted calls.

use std::fmt::{self, Display};
use std::io::{self, ErrorKind};
use std::time::{Duration, Instant};

use crate::Offset;

/// What an [`io::Error`] of this crate holds: a message, the place that it names, and the first cause.
#[derive(Debug)]
pub struct Failure {
    message: String,
    /// A backend knows the offset of a read, but only its caller knows the file's name.
    pub file: Option<String>,
    /// Where the transfer started.
    pub offset: Option<Offset>,
    /// The error as the system, a store or the caller's own reader or writer gave it.
    pub cause: io::Error,
}

impl Failure {
    /// Gives `error` another message. If it holds a `Failure`, the place and the cause stay.
    pub fn new(message: String, error: io::Error) -> Failure {
        match error.downcast() {
            Ok(failure) => Failure { message, ..failure },
            Err(cause) => Failure { message, file: None, offset: None, cause },
        }
    }

    /// The failure of an `action` on the file `name`.
    pub(crate) fn of(name: impl Display, action: impl Display, cause: io::Error) -> Failure {
        Failure::new(format!("{name}: cannot {action}: {cause}"), cause).in_file(name)
    }

    pub(crate) fn in_file(self, name: impl Display) -> Failure {
        Failure { file: Some(name.to_string()), ..self }
    }

    pub(crate) fn at(self, offset: Offset) -> Failure {
        Failure { offset: Some(offset), ..self }
    }

    /// The error for a write to an output: the only call that may report `BrokenPipe`.
    pub(crate) fn into_write_error(self) -> io::Error {
        io::Error::new(self.cause.kind(), self)
    }
}

impl Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Failure {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        Some(&self.cause)
    }
}

impl From<Failure> for io::Error {
    fn from(failure: Failure) -> io::Error {
        io::Error::new(kind_of(&failure.cause), failure)
    }
}

/// Wraps `cause` in a message that names the file and the action that failed.
pub(crate) fn failed(name: impl Display, action: impl Display, cause: io::Error) -> io::Error {
    Failure::of(name, action, cause).into()
}

/// Says what is missing, where the system says only that something is.
pub(crate) fn with_missing(cause: io::Error, what: &str) -> io::Error {
    match cause.kind() {
        ErrorKind::NotFound => Failure::new(format!("{cause}; {what}"), cause).into(),
        _ => cause,
    }
}

/// The kind to report for `cause`. Callers take `BrokenPipe` to mean that the reader of the output
/// has all it wants, and exit successfully, so any other broken connection gets another kind.
fn kind_of(cause: &io::Error) -> ErrorKind {
    match cause.kind() {
        ErrorKind::BrokenPipe => ErrorKind::ConnectionAborted,
        kind => kind,
    }
}

pub(crate) fn ended_early() -> io::Error {
    io::Error::new(
        ErrorKind::UnexpectedEof,
        "the file ends before that; if it was cut short while in use, run again",
    )
}

/// Repeats `call` while it is interrupted.
///
/// A timer may interrupt a waiting call any number of times, so this gives up only after a rapid
/// burst of interruptions. That error is not of kind `Interrupted`, which `read_exact` and
/// `write_all` would retry for ever.
pub(crate) fn retry<T>(mut call: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    const BURST: u32 = 1000;
    let mut burst: Option<(Instant, u32)> = None;
    loop {
        match call() {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            result => return result,
        }
        let (began, count) = burst.get_or_insert_with(|| (Instant::now(), 0));
        *count += 1;
        if *count == BURST {
            if began.elapsed() < Duration::from_millis(500) {
                return Err(io::Error::other(format!("interrupted {BURST} times in a row")));
            }
            burst = None;
        }
    }
}

/// Repeats `call` while it fails with `WouldBlock`, if `enabled`. A parent process may hand over a
/// standard stream that is in non-blocking mode.
pub(crate) fn retry_if_blocked<T>(
    enabled: bool,
    mut call: impl FnMut() -> io::Result<T>,
) -> io::Result<T> {
    let mut pause = Duration::from_micros(50);
    loop {
        match call() {
            Err(error) if enabled && error.kind() == ErrorKind::WouldBlock => {}
            result => return result,
        }
        std::thread::sleep(pause);
        pause = (pause * 2).min(Duration::from_millis(20));
    }
}
