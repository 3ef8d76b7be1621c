//! Shares a limited resource, such as cores or bytes of memory, among threads.

use std::cell::Cell;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use crate::sync::lock;

thread_local! {
    /// The core that this thread holds, while it is inside [`Semaphore::compute`].
    static CORE: Cell<Option<Permit>> = const { Cell::new(None) };
}

/// A number of units that threads take and give back. Clones share the same units.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Semaphore(Arc<Units>);

#[derive(Debug)]
struct Units {
    total: usize,
    free: Mutex<usize>,
    returned: Condvar,
    /// How many threads wait on `returned`. If none does, the system call that would wake them is saved.
    waiting: AtomicUsize,
}

/// Some units of a [`Semaphore`], which go back to it when this is dropped.
#[doc(hidden)]
#[derive(Debug)]
pub struct Permit {
    semaphore: Semaphore,
    units: usize,
}

impl Semaphore {
    /// A semaphore with `total` units, all of them free.
    pub fn new(total: usize) -> Semaphore {
        let (returned, waiting) = Default::default();
        Semaphore(Arc::new(Units { total, free: Mutex::new(total), returned, waiting }))
    }

    /// Takes this many units, if they are free now.
    pub fn try_acquire(&self, units: usize) -> Option<Permit> {
        let mut free = lock(&self.0.free);
        *free = free.checked_sub(units)?;
        Some(Permit { semaphore: self.clone(), units })
    }

    /// Waits until this many units are free, and takes them. More than the total means all.
    pub fn acquire(&self, units: usize) -> Permit {
        let units = units.min(self.0.total);
        if let Some(permit) = self.try_acquire(units) {
            return permit;
        }
        // Whoever holds the units may need this thread's core to finish.
        while_waiting(|| {
            self.0.waiting.fetch_add(1, SeqCst);
            let free = self.0.returned.wait_while(lock(&self.0.free), |free| *free < units);
            *free.unwrap_or_else(PoisonError::into_inner) -= units;
            self.0.waiting.fetch_sub(1, SeqCst);
            Permit { semaphore: self.clone(), units }
        })
    }

    /// Runs `work` while holding one unit, which stands for a core. The unit is given up whenever
    /// the work waits for an input or for another semaphore. So any number of threads can have
    /// requests in flight, while only a few of them compute.
    pub fn compute<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Release;
        impl Drop for Release {
            fn drop(&mut self) {
                CORE.take();
            }
        }
        CORE.set(Some(self.acquire(1)));
        let _release = Release;
        work()
    }
}

/// Lends this thread's core, if it holds one, to other threads until `wait` returns.
pub(crate) fn while_waiting<T>(wait: impl FnOnce() -> T) -> T {
    let cores = CORE.take().map(|core| core.semaphore.clone());
    let outcome = wait();
    CORE.set(cores.map(|cores| cores.acquire(1)));
    outcome
}

impl Drop for Permit {
    fn drop(&mut self) {
        *lock(&self.semaphore.0.free) += self.units;
        if self.semaphore.0.waiting.load(SeqCst) > 0 {
            self.semaphore.0.returned.notify_all();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Barrier;

    use super::*;

    #[test]
    fn many_threads_wait_at_once_and_one_computes() {
        let (core, all_waiting) = (Semaphore::new(1), Barrier::new(8));
        let (computing, most) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let compute = || {
            most.fetch_max(computing.fetch_add(1, SeqCst) + 1, SeqCst);
            std::thread::sleep(std::time::Duration::from_millis(2));
            computing.fetch_sub(1, SeqCst);
        };
        std::thread::scope(|scope| {
            for _ in 0..8 {
                scope.spawn(|| {
                    core.compute(|| {
                        compute();
                        while_waiting(|| all_waiting.wait());
                        compute();
                    })
                });
            }
        });
        assert_eq!(most.into_inner(), 1);
    }

    #[test]
    fn a_demand_above_the_total_takes_everything() {
        let memory = Semaphore::new(10);
        let all = memory.acquire(99);
        assert_eq!(*lock(&memory.0.free), 0);
        drop(all);
        assert_eq!(*lock(&memory.0.free), 10);
    }
}
