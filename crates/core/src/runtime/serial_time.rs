//! For the benchmark: the processor time that more cores could not share.

use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use rustix::time::{ClockId, clock_gettime};

/// Adds up the time of the stages that run one at a time, and of all that the calling thread does
/// outside a pipeline. The default one measures nothing, and costs nothing. Clones share the sum.
#[derive(Clone, Debug, Default)]
pub struct SerialTime(Option<Arc<AtomicI64>>);

fn nanoseconds(clock: ClockId) -> i64 {
    let time = clock_gettime(clock);
    time.tv_sec * 1_000_000_000 + time.tv_nsec
}

impl SerialTime {
    pub fn measured() -> Self {
        Self(Some(Arc::default()))
    }

    /// Its share of the whole process's time. The thread that made the calls must ask for it.
    pub fn share(&self) -> Option<f64> {
        let serial = self.0.as_ref()?.load(Relaxed) + nanoseconds(ClockId::ThreadCPUTime);
        Some(serial as f64 / nanoseconds(ClockId::ProcessCPUTime) as f64)
    }

    /// Runs a stage that excludes all other threads.
    pub(super) fn count<T>(&self, work: impl FnOnce() -> T) -> T {
        self.add(1, work)
    }

    /// Runs the calling thread's part of a pipeline, which [`share`](Self::share) would count too.
    pub(super) fn leave_out<T>(&self, work: impl FnOnce() -> T) -> T {
        self.add(-1, work)
    }

    fn add<T>(&self, sign: i64, work: impl FnOnce() -> T) -> T {
        let began = self.0.as_ref().map(|sum| (sum, nanoseconds(ClockId::ThreadCPUTime)));
        let outcome = work();
        if let Some((sum, began)) = began {
            sum.fetch_add(sign * (nanoseconds(ClockId::ThreadCPUTime) - began), Relaxed);
        }
        outcome
    }
}
