//! For the benchmark: the processor time that more cores could not share.

use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use rustix::time::{ClockId, clock_gettime};

/// Adds up the time of the stages that run one at a time, and of all that the calling thread does
/// outside a pipeline. The default one measures nothing, and costs nothing. Clones share the sum.
#[derive(Clone, Debug, Default)]
pub struct SerialTime(Option<Arc<Sums>>);

/// All are in nanoseconds.
#[derive(Debug, Default)]
struct Sums {
    serial: AtomicI64,
    /// What reading the thread's clock has taken. That is a system call, which may take longer than
    /// the stage that it measures.
    clock: AtomicI64,
}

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
        let Sums { serial, clock } = &**self.0.as_ref()?;
        let serial = serial.load(Relaxed) + nanoseconds(ClockId::ThreadCPUTime);
        Some(serial as f64 / (nanoseconds(ClockId::ProcessCPUTime) - clock.load(Relaxed)) as f64)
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
        let Some(sums) = &self.0 else { return work() };
        let (began, by_wall_clock) = (nanoseconds(ClockId::ThreadCPUTime), Instant::now());
        let outcome = work();
        let elapsed = by_wall_clock.elapsed().as_nanos() as i64;
        let with_clock = nanoseconds(ClockId::ThreadCPUTime) - began;
        // Both are upper bounds: one includes any wait, and the other the system calls.
        let taken = elapsed.min(with_clock);
        sums.serial.fetch_add(sign * taken, Relaxed);
        // Half of each of the two calls lies between the readings.
        sums.clock.fetch_add(2 * (with_clock - taken), Relaxed);
        outcome
    }
}
