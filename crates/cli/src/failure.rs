//! Why the command ends early, and with what status.

use std::io;

use drawlot::{ErrorKind, Message};

use crate::log::LogFormat;

pub(crate) type Outcome<T = ()> = Result<T, Failure>;

#[derive(Debug)]
pub(crate) enum Failure {
    Usage(String),
    Error(String),
    Engine(drawlot::Error),
    /// The output's reader has closed the pipe, as `head` does when it has enough.
    ClosedPipe,
}

impl Failure {
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::Usage(message.into())
    }

    /// Turns a closed pipe into an error if there were other outputs, since those are then not
    /// written.
    pub(crate) fn among_outputs(self, outputs: usize) -> Self {
        match self {
            Self::ClosedPipe if outputs > 1 => {
                Self::Error("one output was closed early, so none of the others was written".into())
            }
            other => other,
        }
    }

    /// Prints the message and returns the exit status.
    pub(crate) fn report(self, format: LogFormat) -> u8 {
        let message = match self {
            Self::Usage(text) => Message::new(USAGE, text),
            Self::Error(text) => Message::new("failed", text),
            Self::Engine(error) => Message::of_error(code_of(error.kind()), &error, ""),
            Self::ClosedPipe => return 0,
        };
        format.say("error", &message);
        if message.code == USAGE { 2 } else { 1 }
    }
}

const USAGE: &str = "usage";

fn code_of(kind: ErrorKind) -> &'static str {
    match kind {
        ErrorKind::Usage => USAGE,
        ErrorKind::Io(_) => "io",
        ErrorKind::Data => "bad-data",
        ErrorKind::Index => "bad-index",
        ErrorKind::Changed => "changed",
        ErrorKind::Limit => "limit",
        ErrorKind::TooFew => "too-few",
        _ => "failed",
    }
}

impl From<drawlot::Error> for Failure {
    fn from(error: drawlot::Error) -> Self {
        match error.kind() {
            ErrorKind::Io(io::ErrorKind::BrokenPipe) => Self::ClosedPipe,
            _ => Self::Engine(error),
        }
    }
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        drawlot::Error::from(error).into()
    }
}
