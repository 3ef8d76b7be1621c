//! External merge sort.
//!
//! Entries gather in a batch, which is sorted and written as a run when it is full. A loser tree
//! merges the runs. A payload too long for a merge buffer is written once to a separate
//! file, and only a reference to it is sorted.

mod batch;
mod budget;
mod entry;
mod errors;
mod large;
mod merge;
mod run;
mod sorted;

use std::io::{self, Read};
use std::{fmt, mem};

use batch::Batch;
pub use batch::prefetch;
use budget::Budget;
use entry::{Checksum, Header};
use errors::broken;
pub use errors::damaged;
pub use large::LargePayloads;
use run::Runs;
use sorted::Entries;
pub use sorted::Sorted;

use crate::Io;
use crate::thread_pool::{Task, ThreadPool};

/// Sorts any number of entries, each a key and a payload of bytes, within a memory budget.
///
/// The sort is stable, so its result depends on neither the budget nor the threads. It holds at
/// most three files open. Beyond the budget it keeps only 32 bytes for each run on disk.
pub struct Sorter<const N: usize> {
    io: Io,
    budget: Budget,
    pool: ThreadPool,
    /// The batch being filled, once there is one.
    batch: Option<Batch<N>>,
    spill: SpillState<N>,
    large: LargePayloads,
    checksum: Checksum,
}

/// The state of the runs on disk.
enum SpillState<const N: usize> {
    /// Nothing has been spilled.
    Unused,
    /// No write is in progress.
    Idle(Runs),
    /// The pool is writing a batch as a run, and will give back the runs and the emptied batch.
    Busy(Task<io::Result<(Runs, Batch<N>)>>),
    /// Entries were lost to an error.
    Broken,
}

impl<const N: usize> Sorter<N> {
    /// An empty sorter that will use up to `memory` bytes, or 64 KiB if that is more.
    pub fn new(io: &Io, memory: usize) -> Sorter<N> {
        const { assert!(N >= 1 && N <= 64, "a key has 1 to 64 words") };
        let budget = Budget::new(memory);
        Sorter {
            io: io.clone(),
            budget,
            pool: ThreadPool::new(1),
            batch: None,
            spill: SpillState::Unused,
            large: LargePayloads::new(io, budget.buffer),
            checksum: Checksum::default(),
        }
    }

    /// About how many bytes it writes to disk, and so reads back, for this many entries whose
    /// payloads have this mean length.
    #[doc(hidden)]
    pub fn spilled_bytes(memory: usize, entries: f64, payload: f64) -> f64 {
        let (working, stored) = (Budget::new(memory).working() as f64, 8.0 * N as f64 + payload);
        // In memory an entry has a word for the place of its payload, and on disk a short length.
        let runs = entries * (stored + 8.0) / working;
        let passes = runs.log((working / stored.max(4096.0)).max(2.0)).ceil().max(0.0);
        passes * entries * (stored + payload.min(2.0))
    }

    /// Lets it keep up to `threads` threads busy, the caller's included. The default is 1.
    #[must_use]
    pub fn threads(self, threads: usize) -> Sorter<N> {
        self.pool(ThreadPool::new(threads))
    }

    /// Sorts and writes runs on `pool`, which other work may share. If the pool has fewer than two
    /// threads, or the system refuses them, the calling thread does all the work.
    #[doc(hidden)]
    #[must_use]
    pub fn pool(mut self, pool: ThreadPool) -> Self {
        self.pool = pool;
        self
    }

    /// The number of entries pushed.
    pub fn len(&self) -> u64 {
        self.checksum.count
    }

    /// Whether nothing has been pushed.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Adds an entry.
    #[inline]
    pub fn push(&mut self, key: [u64; N], mut payload: &[u8]) -> io::Result<()> {
        if payload.len() > self.budget.max_inline {
            return self.push_from(key, payload.len() as u64, &mut payload);
        }
        self.push_stored(key, Header::inline(payload.len()), payload)
    }

    /// Adds an entry whose payload is the next `len` bytes of `source`, however many that is.
    pub fn push_from(&mut self, key: [u64; N], len: u64, source: &mut dyn Read) -> io::Result<()> {
        if len > self.budget.max_inline as u64 {
            let reference = self.large.store(len, source)?;
            return self.push_stored(key, Header::REFERENCE, &reference);
        }
        let header = Header::inline(len as usize);
        let batch = self.batch_with_room(header)?;
        let place = batch.next_payload(header);
        large::fill(source, place)?;
        let hash = entry::hash(&key, header, place);
        batch.push(key, header);
        self.checksum.add(hash);
        Ok(())
    }

    /// Ends the input, and merges until one more pass will give the entries in order.
    pub fn finish(mut self) -> io::Result<Sorted<N>> {
        let batch = self.batch.take().map(|batch| self.sort(batch, self.pool.threads()));
        let mut runs = match mem::replace(&mut self.spill, SpillState::Broken) {
            SpillState::Unused => {
                let entries = batch.map_or(Entries::Empty, |batch| Entries::Memory(batch, 0));
                return Ok(Sorted::new(entries, self.large, self.checksum));
            }
            SpillState::Idle(runs) => runs,
            SpillState::Busy(task) => task.wait()?.0,
            SpillState::Broken => return Err(broken()),
        };
        if let Some(batch) = batch {
            runs.write(&batch)?;
        }
        let merge = merge::prepare(&self.io, runs, self.budget)?;
        Ok(Sorted::new(Entries::Disk(Box::new(merge)), self.large, self.checksum))
    }

    /// Adds an entry. `stored` is its payload, or a reference to a large one.
    #[inline]
    fn push_stored(&mut self, key: [u64; N], header: Header, stored: &[u8]) -> io::Result<()> {
        let batch = self.batch_with_room(header)?;
        if !stored.is_empty() {
            batch.next_payload(header).copy_from_slice(stored);
        }
        batch.push(key, header);
        self.checksum.add(entry::hash(&key, header, stored));
        Ok(())
    }

    #[inline]
    fn batch_with_room(&mut self, header: Header) -> io::Result<&mut Batch<N>> {
        if !self.batch.as_ref().is_some_and(|batch| batch.has_room(header)) {
            self.batch = Some(self.next_batch()?);
        }
        self.batch.as_mut().ok_or_else(broken)
    }

    /// Writes the full batch, if there is one, as a run, or starts to. Returns an empty batch.
    #[cold]
    fn next_batch(&mut self) -> io::Result<Batch<N>> {
        let (working, least) =
            (self.budget.working(), Batch::<N>::size_for(self.budget.max_inline));
        let Some(mut full) = self.batch.take() else {
            return match self.spill {
                SpillState::Unused => Batch::new(working, least),
                _ => Err(broken()),
            };
        };
        let threads = self.pool.threads();
        let (mut runs, spare) = match mem::replace(&mut self.spill, SpillState::Broken) {
            SpillState::Unused => (Runs::create(&self.io, self.budget.buffer)?, None),
            SpillState::Idle(runs) => (runs, None),
            SpillState::Busy(mut task) => {
                // The previous run is still being written, so sort now instead of waiting.
                if !task.is_finished() {
                    full = self.sort(full, threads.saturating_sub(1));
                }
                task.wait().map(|(runs, spare)| (runs, Some(spare)))?
            }
            SpillState::Broken => return Err(broken()),
        };

        // The first batch has all the memory, so that input which fits is never spilled. After
        // that, one half of the memory is filled while the other is written, unless the halves are
        // too small to be worth a thread.
        let pool = if working >= 1 << 20 { self.pool.for_task() } else { None };
        let overlap = pool.is_some();
        let Some(pool) = pool.filter(|_| !runs.is_empty()) else {
            full = self.sort(full, threads);
            runs.write(&full)?;
            full.clear();
            if overlap {
                drop(full);
                full = Batch::new(working / 2, least)?;
            }
            self.spill = SpillState::Idle(runs);
            return Ok(full);
        };
        let spare = spare.map_or_else(|| Batch::new(working / 2, least), Ok)?;
        let task = Task::spawn(&pool, move || {
            full.sort(threads - 1);
            runs.write(&full)?;
            full.clear();
            Ok((runs, full))
        });
        self.spill = SpillState::Busy(task);
        Ok(spare)
    }

    /// Sorts `batch` on up to `threads` threads, and waits for it.
    fn sort(&self, mut batch: Batch<N>, threads: usize) -> Batch<N> {
        if batch.gains_from(threads)
            && let Some(pool) = self.pool.for_task()
        {
            let sort = move || {
                batch.sort(threads);
                batch
            };
            return Task::spawn(&pool, sort).wait();
        }
        batch.sort(1);
        batch
    }
}

impl<const N: usize> fmt::Debug for Sorter<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sorter").field("len", &self.len()).finish_non_exhaustive()
    }
}
