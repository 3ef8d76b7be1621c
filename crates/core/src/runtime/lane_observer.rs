//! Keeps what the work on one file has to say until that file's turn, so that messages and progress
//! come in the order of the files, whichever thread is faster.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, Mutex};

use super::lock;
use crate::{Message, Observer, Progress, Severity};

/// How far a pass across files has come.
#[derive(Default)]
pub(super) struct Turns {
    /// The ticket of the first file that has not been delivered yet.
    pub(super) due: AtomicU64,
    /// The pass has ended early, so the work on later files is no longer wanted.
    pub(super) is_abandoned: AtomicBool,
}

pub(super) struct LaneObserver {
    outer: Option<Arc<dyn Observer>>,
    turns: Arc<Turns>,
    /// The place of the lane's present file in the pass.
    pub(super) ticket: AtomicU64,
    messages: Mutex<Vec<(Severity, Message)>>,
}

impl LaneObserver {
    pub(super) fn new(outer: Option<Arc<dyn Observer>>, turns: Arc<Turns>) -> Self {
        Self { outer, turns, ticket: AtomicU64::new(0), messages: Mutex::default() }
    }

    pub(super) fn take_messages(&self) -> Vec<(Severity, Message)> {
        std::mem::take(&mut lock(&self.messages))
    }
}

impl Observer for LaneObserver {
    fn coded_message(&self, severity: Severity, message: &Message) {
        lock(&self.messages).push((severity, message.clone()));
    }

    fn progress(&self, progress: Progress<'_>) {
        if let Some(outer) = &self.outer
            && self.ticket.load(Relaxed) == self.turns.due.load(Relaxed)
        {
            outer.progress(progress);
        }
    }

    fn cancelled(&self) -> bool {
        self.turns.is_abandoned.load(Relaxed)
            || self.outer.as_ref().is_some_and(|outer| outer.cancelled())
    }
}
