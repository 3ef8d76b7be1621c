//! Lets the reader of a pipe learn that the writer has paused, instead of waiting for it.

use std::fs::File;
use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

/// A pipe has stalled if it is empty this long after the first bytes that followed the last stall. So one
/// that trickles stalls again and again.
const PATIENCE: Duration = Duration::from_millis(300);

/// While this is on, the reads of a stalled [`Stream`](crate::Stream) fail, until it is told to resume.
/// Nothing is lost by such a read. Clones share the state.
#[derive(Clone, Debug, Default)]
pub struct StallWatch(Arc<State>);

#[derive(Debug, Default)]
struct State {
    is_on: AtomicBool,
    has_stalled: AtomicBool,
}

impl StallWatch {
    /// Starts or stops watching.
    pub fn switch(&self, is_on: bool) {
        self.0.is_on.store(is_on, Relaxed);
        self.0.has_stalled.fetch_and(is_on, Relaxed);
    }

    /// Whether reads fail because of a stall.
    pub fn has_stalled(&self) -> bool {
        self.0.has_stalled.load(Relaxed)
    }

    /// Lets the next read wait for as long as it takes.
    pub fn resume(&self) {
        self.0.has_stalled.store(false, Relaxed);
    }
}

/// The stream's side of a [`StallWatch`].
pub(crate) struct Pipe {
    file: Arc<File>,
    pub(crate) watch: StallWatch,
    /// When it stalls if it is empty. `None` if nothing has been read since the last stall.
    deadline: Option<Instant>,
}

impl Pipe {
    pub(crate) fn new(file: Arc<File>) -> Self {
        Self { file, watch: StallWatch::default(), deadline: None }
    }

    /// Fails if the pipe has stalled, or does so before it has more to read.
    pub(crate) fn check(&mut self) -> io::Result<()> {
        let State { is_on, has_stalled } = &*self.watch.0;
        if let Some(deadline) = self.deadline.filter(|_| is_on.load(Relaxed)) {
            let left = deadline.saturating_duration_since(Instant::now());
            let left = Timespec { tv_sec: 0, tv_nsec: left.subsec_nanos().into() };
            // If this fails, the read that follows finds out why.
            if poll(&mut [PollFd::new(&self.file, PollFlags::IN)], Some(&left)) == Ok(0) {
                self.deadline = None;
                has_stalled.store(true, Relaxed);
            }
        }
        if has_stalled.load(Relaxed) { Err(io::ErrorKind::WouldBlock.into()) } else { Ok(()) }
    }

    pub(crate) fn note_read(&mut self) {
        self.deadline.get_or_insert_with(|| Instant::now() + PATIENCE);
    }
}
