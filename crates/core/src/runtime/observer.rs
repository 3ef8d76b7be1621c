//! What a run tells its caller on the way.

use super::message::Message;

/// How much a message matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// How the input was understood, or what the run had to do.
    Note,
    /// The result may not be what was meant. Warnings are also kept in the `Stats`.
    Warning,
}

/// What a run is busy with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Phase {
    /// Reading an input from end to end; measured in bytes.
    Scanning,
    /// Copying a pipe to disk; measured in bytes.
    Spooling,
    /// Reading the chosen records; measured in bytes passed.
    Fetching,
    /// Trying random bytes; measured in records found.
    Probing,
    /// Putting records in order; measured in records.
    Sorting,
    /// Making up records; measured in records.
    Generating,
}

/// How far a phase has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// What is being done.
    pub phase: Phase,
    /// The input that it is being done to, if it is one.
    pub name: &'a str,
    /// How much is done.
    pub done: u64,
    /// How much there is to do, if that is known.
    pub total: Option<u64>,
}

/// Hears from a run, on any of its threads.
pub trait Observer: Send + Sync {
    /// A note or a warning. It may hold file names and values as they were found.
    fn message(&self, _severity: Severity, _text: &str) {}

    /// For the command: the same, with its code and its place. The engine calls only this.
    #[doc(hidden)]
    fn coded_message(&self, severity: Severity, message: &Message) {
        self.message(severity, &message.text);
    }

    /// For the command: how the scan that is about to start could have been avoided.
    #[doc(hidden)]
    fn tip(&self, _text: &'static str) {}

    /// Called many times a second.
    fn progress(&self, _progress: Progress<'_>) {}

    /// Answer `true` to end the run with [`ErrorKind::Cancelled`](crate::ErrorKind::Cancelled).
    fn cancelled(&self) -> bool {
        false
    }
}
