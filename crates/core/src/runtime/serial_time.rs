//! For the benchmark: the processor time that more cores could not share.

use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use rustix::time::{ClockId, clock_gettime};

/// Adds up the time of the stages that run one at a time, and of all that the calling thread does
/// outside a pipeline. The default one measures nothing, and costs nothing. Clones share the sum.
#[derive(Clone, Debug, Default)]
pub struct SerialTime(Option<Arc<Sums>>);

/// All are in nanoseconds.
#[derive(Debug)]
struct Sums {
    serial: AtomicI64,
    /// What reading the clock has taken in all, and what it takes once. That is a system call, which
    /// may take longer than the stage that it measures.
    clock: AtomicI64,
    one_reading: i64,
}

fn nanoseconds(clock: ClockId) -> i64 {
    let time = clock_gettime(clock);
    time.tv_sec * 1_000_000_000 + time.tv_nsec
}

impl SerialTime {
    pub fn measured() -> Self {
        let readings: [_; 101] = std::array::from_fn(|_| nanoseconds(ClockId::ThreadCPUTime));
        // The quickest reading counts, so the share errs on the high side.
        let one_reading = readings.windows(2).map(|pair| pair[1] - pair[0]).min().unwrap_or(0);
        Self(Some(Arc::new(Sums { serial: 0.into(), clock: 0.into(), one_reading })))
    }

    /// Its share of the whole process's time. The thread that made the calls must ask for it.
    pub fn share(&self) -> Option<f64> {
        let Sums { serial, clock, .. } = &**self.0.as_ref()?;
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
        let began = self.0.as_ref().map(|sums| (sums, nanoseconds(ClockId::ThreadCPUTime)));
        let outcome = work();
        if let Some((sums, began)) = began {
            let taken = nanoseconds(ClockId::ThreadCPUTime) - began - sums.one_reading;
            sums.serial.fetch_add(sign * taken, Relaxed);
            sums.clock.fetch_add(2 * sums.one_reading, Relaxed);
        }
        outcome
    }
}
