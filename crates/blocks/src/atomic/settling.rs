//! Shows a signal handler that hidden files are still being named or removed. Killing the process
//! then would leave some of them, or a part of an output.

use std::sync::atomic::{AtomicU64, Ordering};

static SETTLED: AtomicU64 = AtomicU64::new(0);

/// A number that grows with each file that is committed, taken back or dropped while it has a hidden
/// name. It is safe to call in a signal handler.
#[doc(hidden)]
pub fn files_settled() -> u64 {
    SETTLED.load(Ordering::Relaxed)
}

/// Counts one such file when it is dropped.
#[derive(Debug)]
pub(super) struct Unsettled;

impl Drop for Unsettled {
    fn drop(&mut self) {
        SETTLED.fetch_add(1, Ordering::Relaxed);
    }
}
