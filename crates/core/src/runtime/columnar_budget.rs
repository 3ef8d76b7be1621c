//! How the decoders' share of the [`Budget`] is divided while columnar files are read.
//!
//! | Share | Of the decoders' | And besides |
//! |---|---|---|
//! | pages that must be held whole, and footers | 1/2 | |
//! | dictionaries | 1/8 | |
//! | cells that wait for the other columns | 1/8 | an eighth of the jobs' share |
//! | row groups that are being written | 1/4 | the encoders' share, less 4 MiB for the buffers that the allocator keeps |
//!
//! A row may be as long as an eighth of the decoders' share.

use drawlot_blocks::CostModel;
use drawlot_positions::Rank;

use super::budget::Budget;
use crate::source::WriteOptions;
use crate::{Error, Result};

/// The most bytes that something may take: a part of the decoders' share.
#[derive(Clone, Copy)]
pub struct Allowance {
    bytes: u64,
    /// How many such parts the share has.
    parts: u64,
}

impl Allowance {
    /// For a line of text that a worker makes ahead of its turn. A longer one is made in its turn.
    pub const WORKERS_LINE: Self = Self::part_of(128 << 10, 1);

    const fn part_of(share: u64, parts: u64) -> Self {
        // No length in a page or in a row has more than 31 bits.
        let most = i32::MAX as u64;
        Self { bytes: if share / parts < most { share / parts } else { most }, parts }
    }

    #[inline]
    pub fn bytes(self) -> u64 {
        self.bytes
    }

    /// Fails with the `--memory` that `what` needs, if it needs more than this.
    #[inline]
    pub fn check(self, needed: u64, what: &str) -> Result<()> {
        if needed <= self.bytes() { Ok(()) } else { self.refuse(needed, what) }
    }

    /// Fails if no `--memory` would be enough for `what`.
    pub fn check_is_possible(needed: u64, what: &str) -> Result<()> {
        let refusal =
            || Error::limit(format!("{what} takes over 2GiB, which is more than drawlot holds"));
        (needed <= i32::MAX as u64).then_some(()).ok_or_else(refusal)
    }

    #[cold]
    fn refuse(self, needed: u64, what: &str) -> Result<()> {
        Self::check_is_possible(needed, what)?;
        let mib = Budget::mib_for_window(needed * self.parts);
        Err(Error::limit(format!(
            "{what} takes {needed} bytes or more; it needs at least --memory {mib}MiB"
        )))
    }
}

/// What a job holds to decode a page, unless it asks for more.
const DECODING: usize = 640 << 10;

/// Storage is slow to answer if a request costs more than reading this many bytes does.
const SLOW_GAP: u64 = 128 << 10;

/// The sizes of the jobs that read the pages of a columnar file.
#[derive(Clone, Copy)]
pub struct PageJobs {
    /// The bytes of pages that one job asks for at once.
    pub pages: u64,
    /// What its worker may hold.
    pub worker: usize,
    /// How many jobs may exist at once.
    pub jobs: usize,
}

/// What decides where the row groups of an output end.
#[derive(Clone, Copy, Debug, serde::Serialize, serde::Deserialize)]
pub struct RowGroupSizes {
    /// The size of a row group in memory.
    pub bytes: usize,
    /// The longest footer that can be read in the same memory.
    pub longest_footer: u64,
}

impl Budget {
    pub fn for_pages(self) -> Allowance {
        Allowance::part_of(self.window(), 2)
    }

    #[inline]
    pub fn for_row(self) -> Allowance {
        Allowance::part_of(self.window(), 8)
    }

    pub(super) fn for_dictionaries(self) -> usize {
        (self.window() / 8) as usize
    }

    pub(super) fn for_cells(self) -> usize {
        (self.window() / 8 + self.for_jobs() / 8) as usize
    }

    /// The cells of each of this many columns go to disk in pieces of this size.
    pub fn segment_of_cells(self, columns: usize) -> usize {
        let all = if self.is_of_lane() { 256 << 10 } else { self.for_jobs() as usize / 16 };
        (all / columns.max(1)).clamp(1 << 10, 128 << 10)
    }

    /// How many picks are planned at a time. Each job of these `threads` may hold as many.
    pub fn picks_in_window(self, threads: usize) -> usize {
        let all = if self.is_of_lane() { 512 << 10 } else { self.for_jobs() as usize / 2 };
        (all / size_of::<Rank>() / (2 * threads + 1)).clamp(4 << 10, 1 << 18)
    }

    /// Divides the jobs' share among jobs that read pages, with whole `records` or only some fields.
    pub fn page_jobs(self, storage: CostModel, records: bool) -> PageJobs {
        // Slow requests need many in flight.
        let wanted = if records || storage.gap(1) > SLOW_GAP {
            (32 * storage.gap(1)).max(512 << 10)
        } else {
            128 << 10
        };
        let pages = if self.is_of_lane() { 256 << 10 } else { wanted.min(self.for_jobs() / 24) };
        let worker = pages as usize * if records { 4 } else { 3 };
        // A job reads up to twice `pages` ahead, and decodes them piece by piece.
        PageJobs { pages, worker, jobs: self.jobs(2 * pages as usize + DECODING + worker) }
    }

    fn for_row_groups(self, outputs: usize) -> usize {
        (self.window() / 4 + self.for_encoders() - (4 << 20)) as usize / outputs.max(1)
    }

    /// The size of a row group of each of this many outputs. It does not depend on the threads, so
    /// neither do the bytes of the output.
    fn row_group_bytes(self, outputs: usize) -> usize {
        // One is being filled, and each of the others may be there twice: as rows, and encoded.
        (self.for_row_groups(outputs) / 6).min(64 << 20)
    }

    /// The sizes for an output, and how many of its row groups may be with the encoders.
    pub fn row_groups(self, options: &WriteOptions) -> Result<(RowGroupSizes, usize)> {
        let WriteOptions { outputs, spare_memory, row_groups: pinned, .. } = *options;
        let own = RowGroupSizes {
            bytes: self.row_group_bytes(outputs),
            longest_footer: self.for_pages().bytes(),
        };
        let sizes = pinned.unwrap_or(own);
        if sizes.bytes > own.bytes {
            let needed = self.least_mib(|budget| budget.row_group_bytes(outputs) >= sizes.bytes);
            let needed = needed.map_or("more than drawlot ever holds".into(), |mib| {
                format!("at least --memory {mib}MiB")
            });
            return Err(Error::limit(format!(
                "the receipt pins row groups of {} bytes; writing those needs {needed}",
                sizes.bytes
            )));
        }
        let room = self.for_row_groups(outputs) + spare_memory / outputs.max(1);
        Ok((sizes, (room / sizes.bytes.max(1)).saturating_sub(2).max(2) / 2))
    }
}
