//! How an [`Orderer`](super::Orderer) divides its memory, and what it is then expected to spill.
//!
//! | While it | Its memory holds |
//! |---|---|
//! | holds the first records | those, and the room to sort them |
//! | scatters | a block for each bucket, in up to three quarters, and in the rest the records of its tasks |
//! | drains | some buckets, each as it was stored and in order |

use drawlot_core::runtime::SMALL_SPOOL;

use super::buckets::READ_BYTES;
use super::entries::{HEADER_BYTES, SLOT_BYTES};

/// It takes this much even if it is given less.
const LEAST_MEMORY: usize = 512 << 10;
const PAGE: usize = 4 << 10;
/// Smaller blocks take too many requests. Larger ones push each other out of the processor's cache.
const LEAST_BLOCK: usize = 8 << 10;
const LARGEST_BLOCK: usize = 32 << 10;
/// Buckets are made so small that this many can be sorted at once, if there can be enough of them.
const SORTED_AT_ONCE: usize = 16;
const FEWEST_BUCKETS: usize = 16;
/// Each block is a mapping of its own, and a process may have only so many.
const MOST_BUCKETS: usize = 16 << 10;
const MOST_FILES: usize = 4;
/// The number of buckets for a stream, whose size is not known.
const USUAL_BUCKETS: usize = 2 << 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct OrderSizes {
    memory: usize,
    pub(super) buckets: usize,
    /// The records that are expected, and their mean length.
    records: f64,
    record_bytes: f64,
}

/// The memory that it takes to sort a bucket of this many entries, which have these bytes in all.
pub(super) fn sorting_bytes(entries: u64, bytes: u64) -> u64 {
    // The sort copies the slots. In the copy of a record, its rank and end take 8 bytes more than its header does.
    bytes.saturating_mul(2).saturating_add(entries.saturating_mul(2 * SLOT_BYTES as u64 + 8))
}

impl OrderSizes {
    /// For about this many `records`, or 0 if there is no telling.
    pub(crate) fn new(memory: usize, records: f64, record_bytes: f64) -> Self {
        let mut sizes =
            Self { memory: memory.max(LEAST_MEMORY), buckets: 0, records, record_bytes };
        let fitting = sizes.memory / 4 * 3 / LEAST_BLOCK;
        let wanted = match records > 0.0 {
            true => {
                (sizes.expected_sorting() / sizes.memory as f64 * SORTED_AT_ONCE as f64) as usize
            }
            false => USUAL_BUCKETS.min(fitting / 2),
        };
        sizes.buckets = wanted.clamp(FEWEST_BUCKETS, fitting.min(MOST_BUCKETS));
        sizes
    }

    /// The sizes for scattering a bucket again.
    pub(super) fn for_bucket(self, entries: u64, bytes: u64) -> Self {
        Self::new(self.memory, entries as f64, bytes as f64 / entries as f64 - HEADER_BYTES as f64)
    }

    pub(super) fn memory(self) -> usize {
        self.memory
    }

    /// What the first records may take. While they move to the blocks, each block has one partly used page.
    #[inline]
    pub(super) fn held_bytes(self) -> usize {
        self.memory / 16 * 15 - self.buckets * PAGE
    }

    /// How many spill files the buckets share.
    pub(super) fn files(self) -> usize {
        (self.for_tasks() / self.task_bytes().max(1 << 20)).clamp(1, MOST_FILES)
    }

    pub(super) fn block_bytes(self) -> usize {
        (self.memory / 4 * 3 / self.buckets).min(LARGEST_BLOCK) / PAGE * PAGE
    }

    /// How much is scattered by one task.
    #[inline]
    pub(super) fn task_bytes(self) -> usize {
        (self.memory / 128).clamp(32 << 10, 2 << 20)
    }

    /// What the tasks under way may hold. One more is being filled meanwhile.
    pub(super) fn for_tasks(self) -> usize {
        (self.memory - self.buckets * self.block_bytes()) / 2
    }

    /// A bucket is scattered again if sorting it would take more than this.
    pub(super) fn most_for_bucket(self) -> u64 {
        self.memory as u64 / 2
    }

    /// A longer record is written once, to a file of its own, and a reference to it is sorted.
    pub(super) fn longest_inline(self) -> usize {
        (self.memory / 64).clamp(32 << 10, 4 << 20)
    }

    pub(super) fn copy_buffer(self) -> usize {
        self.task_bytes().min(READ_BYTES)
    }

    fn is_inline(self) -> bool {
        self.record_bytes <= self.longest_inline() as f64
    }

    /// The bytes of all the entries.
    pub(crate) fn expected_bytes(self) -> f64 {
        self.records
            * (HEADER_BYTES as f64 + if self.is_inline() { self.record_bytes } else { 24.0 })
    }

    fn expected_sorting(self) -> f64 {
        sorting_bytes(self.records as u64, self.expected_bytes() as u64) as f64
    }

    /// The bytes that are expected to be written to disk, and so read back, and the reads for that.
    pub(crate) fn predicted_spill(self) -> (f64, f64) {
        let long = if self.is_inline() { 0.0 } else { self.records };
        // A long record is checked on its way out, in a spool.
        let copies = if self.record_bytes > SMALL_SPOOL as f64 { 2.0 } else { 1.0 };
        let (mut bytes, mut reads) = (copies * long * self.record_bytes, long);
        // At each level there are this many scatterings, each with these sizes.
        let (mut count, mut level) = (1.0, self);
        let mut fits =
            self.expected_bytes() + self.records * SLOT_BYTES as f64 <= self.held_bytes() as f64;
        while !fits {
            // On average, the last page of a bucket is half empty.
            let buckets = count * level.buckets as f64;
            bytes += self.expected_bytes() + buckets * PAGE as f64 / 2.0;
            reads += self.expected_bytes() / READ_BYTES as f64 + buckets;
            (count, level) =
                (buckets, Self::new(self.memory, self.records / buckets, self.record_bytes));
            fits = level.expected_sorting() <= self.most_for_bucket() as f64;
        }
        (bytes, reads)
    }
}
