//! The one place that divides the memory budget.
//!
//! A run holds at most `--memory` plus 32 MiB:
//!
//! | Share | Of `--memory` | Of the 32 MiB above it |
//! |---|---|---|
//! | jobs in flight | 1/8 | 8 MiB |
//! | [spill memory](SpillMemory): sorters, spools and group tables | 3/4, or 1/4 beside a zstd or xz decoder | |
//! | [lanes](LaneMemory), for many files | the jobs' share and, out of the spill memory, 1/4, or 1/8 beside such a decoder | |
//! | the list of files, and their catalogs | out of the spill memory | |
//! | zstd and xz decoders, or [columnar files](super::columnar_budget) | 1/2 | what that lacks of 10 MiB |
//! | a gzip or bzip2 decoder | | 10 MiB |
//! | encoders | 1/16, the spill memory that a plan leaves unused, and in a shuffle 3/32 out of the jobs' share | 5 MiB |
//! | header | 1/16 | 1 MiB |
//! | read-ahead and uploads, for URLs | 1/32 | 4 MiB |
//! | streams that wait for their turn | | 4 MiB |
//! | output buffers | | 2 MiB |
//! | the program, the first MiB, index pages, records in transit | | the rest |

use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use drawlot_blocks::{Io, Spool};
use drawlot_positions::Rank;

use crate::{Error, Result};

const MIB: u64 = 1 << 20;

/// Enough for the 8 MiB windows of `xz -6` and `zstd -19`.
const LEAST_DECODER: u64 = 10 * MIB;

/// What a spool holds in memory when its content is a by-product: a record in transit, or a log.
pub const SMALL_SPOOL: usize = 512 << 10;

/// How much of a compressed stream's front is kept in memory after detection has read it. The first
/// MiB of text seldom takes more.
pub const STREAM_FRONT: usize = 3 << 19;

/// What all the streams of a job may keep in memory while they wait for their turn.
const WAITING_STREAMS: usize = 4 << 20;

/// What the buffers of all the outputs of a run hold together.
const OUTPUT_BUFFERS: usize = 2 << 20;

/// How many lanes read from a store. Each has at least one request in flight. Fewer fit if they scan
/// large objects, but then each has several.
pub(crate) const MOST_WAITING_LANES: usize = 32;
/// How many lanes that wait for a disk share one core.
const WAITING_LANES: usize = 4;
/// More lanes than this gain nothing on a disk.
const MOST_LANES: usize = 64;

/// The descriptors that a lane may hold, and those that the rest of a run needs.
const LANE_DESCRIPTORS: usize = 3;
const OTHER_DESCRIPTORS: usize = 24;
/// What is read ahead for each lane that reads from a store.
const LANE_READ_AHEAD: usize = 1 << 20;
/// What a lane holds while it opens or scans a file of the usual kind.
pub const SCANNING_LANE: usize = 2 << 20;
/// What a lane holds while it fetches from an uncompressed file.
pub const FETCHING_LANE: usize = 512 << 10;

/// A spool of the size [`SMALL_SPOOL`].
pub fn small_spool(io: &Io) -> Spool {
    Spool::new(io, SMALL_SPOOL)
}

#[derive(Clone, Copy, Debug)]
pub struct Budget {
    memory: u64,
    block: u64,
    is_of_lane: bool,
}

/// The largest span of a compressed file, which decides what a job that decodes spans holds.
#[derive(Clone, Copy)]
pub struct LargestSpan {
    pub decoded: u64,
    pub compressed: u64,
    /// Whether the decoder keeps a window that may be as large as the span.
    pub has_large_window: bool,
}

impl Budget {
    pub fn new(memory: u64, block: u64) -> Result<Self> {
        if memory < 4 * MIB {
            return Err(Error::usage(format!(
                "--memory must be at least 4MiB, not {memory} bytes"
            )));
        }
        if !Self::is_block_size(block) {
            let rule = "a power of two from 16 bytes to 16MiB";
            return Err(Error::usage(format!("--block-size must be {rule}, not {block}")));
        }
        let budget = Self { memory: memory.min(usize::MAX as u64 / 2), block, is_of_lane: false };
        if !budget.fits_block(block) {
            return Err(Error::usage("--block-size may be at most a quarter of --memory"));
        }
        Ok(budget)
    }

    /// The budget as one lane sees it. Its limits are the run's, so a lane can read any file.
    pub(super) fn for_lane(self) -> Self {
        Self { is_of_lane: true, ..self }
    }

    pub(super) fn is_of_lane(self) -> bool {
        self.is_of_lane
    }

    pub fn is_block_size(bytes: u64) -> bool {
        bytes.is_power_of_two() && (16..=16 * MIB).contains(&bytes)
    }

    pub fn block_size(self) -> u64 {
        self.block
    }

    pub fn fits_block(self, bytes: u64) -> bool {
        bytes <= self.memory / 4
    }

    /// The bytes that one job of a scan reads: whole blocks, and few enough to stay in a core's cache.
    pub fn chunk(self) -> usize {
        (64 * self.block).min(256 << 10).max(self.block) as usize
    }

    /// The bytes that one job of a fetch aims to read.
    pub fn batch(self) -> usize {
        2 * self.chunk()
    }

    /// What the worker of one job of a scan may hold until its turn. That is enough for all the
    /// records of a chunk, unless they are very short.
    pub fn for_worker(self) -> usize {
        2 * self.chunk()
    }

    /// What one job of a scan holds: a chunk and its marks, and with a worker a batch and its result.
    pub fn scan_job(self, has_worker: bool) -> usize {
        2 * self.chunk() + if has_worker { self.chunk() / 2 + self.for_worker() } else { 0 }
    }

    /// How many jobs that each hold up to `bytes` may exist at once.
    pub fn jobs(self, bytes: usize) -> usize {
        (self.for_jobs() as usize / bytes).max(1)
    }

    /// The same while records are put in order. No input is read then, so fewer jobs are needed.
    pub fn jobs_while_ordering(self, bytes: usize) -> usize {
        ((self.for_jobs() as usize - self.spare_while_ordering()) / bytes).max(1)
    }

    /// The part of the jobs' memory that goes to the encoders while records are put in order.
    pub fn spare_while_ordering(self) -> usize {
        self.memory as usize / 32 * 3
    }

    /// The most threads that can each have a job of the usual size.
    pub fn threads(self) -> usize {
        self.jobs(512 << 10)
    }

    pub(super) fn for_jobs(self) -> u64 {
        self.memory / 8 + 8 * MIB
    }

    /// The largest frame that one job of a scan decodes whole. Two such jobs fit.
    pub fn frame(self) -> usize {
        // A lane has no other thread to give a frame to.
        if self.is_of_lane { 256 << 10 } else { (self.for_jobs() / 5).min(1 << 30) as usize }
    }

    /// The largest window that a decoder may keep.
    pub fn window(self) -> u64 {
        (self.memory / 2).max(LEAST_DECODER)
    }

    /// The least `--memory`, in MiB, that allows a window of this size.
    pub(crate) fn mib_for_window(bytes: u64) -> u64 {
        bytes.div_ceil(MIB / 2)
    }

    /// How many jobs that decode spans fit at once, if each holds `extra` bytes besides. It may be 0.
    ///
    /// Each such job is a decoder too, so together they have the decoder's share as well. One span
    /// is set aside for the decoded bytes that a job passes on to the next.
    pub fn span_jobs(self, span: LargestSpan, extra: usize) -> usize {
        let decoder = if span.has_large_window { self.window() } else { LEAST_DECODER };
        let room = (self.for_jobs() + decoder).saturating_sub(span.decoded);
        room as usize / (self.span_job(span) + extra)
    }

    /// What one job that decodes spans holds.
    pub fn span_job(self, span: LargestSpan) -> usize {
        let window = if span.has_large_window { span.decoded } else { 0 };
        let buffers = 5 * self.chunk() as u64 + span.decoded * 5 / 4 + span.compressed;
        (buffers + window + (256 << 10)) as usize
    }

    /// The least `--memory`, in MiB, under which one such job fits.
    pub fn mib_for_span_job(self, span: LargestSpan) -> u64 {
        self.least_mib(|budget| budget.span_jobs(span, 0) > 0).unwrap_or(u64::MAX)
    }

    /// The least `--memory`, in MiB and up to 16 TiB, whose budget `is_enough`.
    pub(super) fn least_mib(self, is_enough: impl Fn(Self) -> bool) -> Option<u64> {
        (4..=1 << 24).find(|mib| is_enough(Self { memory: mib * MIB, ..self }))
    }

    /// The spill memory, given whether some input needs a decoder with a large window.
    pub fn spill_memory(self, beside_large_decoder: bool) -> SpillMemory {
        SpillMemory((self.memory / 4 * if beside_large_decoder { 1 } else { 3 }) as usize)
    }

    /// What lanes borrow from the spill memory.
    fn lent_to_lanes(self, beside_large_decoder: bool) -> usize {
        (self.memory / if beside_large_decoder { 8 } else { 4 }) as usize
    }

    /// The spill memory beside a list of `list_bytes`, and beside lanes if there are any.
    pub fn spill_memory_among_files(
        self,
        large_decoder: bool,
        has_lanes: bool,
        list_bytes: usize,
    ) -> SpillMemory {
        let lent = if has_lanes { self.lent_to_lanes(large_decoder) } else { 0 };
        let own = self.spill_memory(large_decoder).0 - lent;
        SpillMemory(own.saturating_sub(list_bytes).max(own / 4))
    }

    /// The part of the catalogs' entries that stays in memory.
    pub fn catalog_entries(self) -> usize {
        (self.memory / 32).max(MIB) as usize
    }

    /// Divides the lanes' memory for one pass.
    pub fn lanes(self, needs: LaneNeeds) -> LaneMemory {
        let LaneNeeds { threads, largest_object, beside_large_decoder, lane_bytes, result_kind } =
            needs;
        let is_remote = largest_object.is_some();
        let total = self.for_jobs() as usize + self.lent_to_lanes(beside_large_decoder);
        let wanted = match result_kind {
            _ if is_remote => threads.max(MOST_WAITING_LANES),
            LaneResult::FewRecords if (2..MOST_WAITING_LANES).contains(&threads) => {
                (threads * WAITING_LANES).min(MOST_WAITING_LANES)
            }
            _ => threads.min(MOST_LANES),
        };
        let descriptors = drawlot_blocks::most_descriptors().saturating_sub(OTHER_DESCRIPTORS);
        let wanted = wanted.min(descriptors / LANE_DESCRIPTORS).max(1);
        let ahead = largest_object.map_or(0, |bytes| bytes.min(LANE_READ_AHEAD as u64) as usize);
        let for_work = match result_kind {
            LaneResult::Little => total / 8 * 7,
            LaneResult::Records | LaneResult::FewRecords if is_remote => total / 4 * 3,
            LaneResult::Records | LaneResult::FewRecords => total / 3 * 2,
            // Decoding into memory needs little besides, except for bzip2.
            LaneResult::Files(_) => (total / 3).min(wanted * (5 << 20)),
        };
        let (results, mut lanes) = (total - for_work, wanted.min(for_work / (lane_bytes + ahead)));
        let mut jobs = 2 * lanes.max(1);
        if let LaneResult::Files(largest) = result_kind {
            jobs = jobs.min(results / largest.max(1)).max(2);
            lanes = lanes.min(jobs);
        }
        let read_ahead = lanes * ahead;
        LaneMemory {
            lanes,
            jobs,
            working: for_work - read_ahead,
            result: results / jobs,
            read_ahead,
        }
    }

    /// How many threads may compress output at once. Each holds an encoder and two buffers.
    /// They have this much `spare_memory` beside their own share. Out of that, each is also charged
    /// for the buffers that wait for it, since nothing else leaves room for those.
    pub fn encoders(self, spare_memory: usize) -> usize {
        (self.for_encoders() / (5 * MIB / 2) + spare_memory as u64 / (4 * MIB)) as usize
    }

    pub(super) fn for_encoders(self) -> u64 {
        self.memory / 16 + 5 * MIB
    }

    /// The size of the buffer of each of this many outputs.
    pub fn output_buffer(outputs: usize) -> usize {
        (OUTPUT_BUFFERS / outputs.max(1)).clamp(4096, 256 << 10)
    }

    /// The longest text that an expression is given. Only a record in its turn can be so long.
    pub fn operand(self) -> usize {
        (self.memory / 32 + MIB) as usize
    }

    /// The longest header.
    pub fn header(self) -> usize {
        (self.memory / 16 + MIB) as usize
    }

    /// What is read ahead from URLs, or is on its way up to one.
    pub fn network(self) -> u64 {
        if self.is_of_lane { LANE_READ_AHEAD as u64 } else { self.memory / 32 + 4 * MIB }
    }
}

/// What a pass across files asks of its lanes.
#[derive(Clone, Copy)]
pub struct LaneNeeds {
    pub threads: usize,
    /// The size of the largest of the files that are in a store, if any are.
    pub largest_object: Option<u64>,
    pub beside_large_decoder: bool,
    /// What a lane usually holds while it works.
    pub lane_bytes: usize,
    pub result_kind: LaneResult,
}

/// What a lane leaves for a file's turn.
#[derive(Clone, Copy)]
pub enum LaneResult {
    /// A count, an index or the like.
    Little,
    /// A few records from each of many files. Such a lane mostly waits for the disk, so there are more than threads.
    FewRecords,
    /// The picked records.
    Records,
    /// The whole file, which has up to this many bytes.
    Files(usize),
}

/// The memory of one pass across files.
#[derive(Clone, Copy, Debug)]
pub struct LaneMemory {
    /// With fewer than two, each file is read alone.
    pub lanes: usize,
    /// How many files may be in a lane or waiting for their turn.
    pub(super) jobs: usize,
    /// What all the lanes together may hold while they work.
    pub(super) working: usize,
    /// What each file may leave for its turn.
    pub result: usize,
    pub(super) read_ahead: usize,
}

/// Memory for the sorters, spools and tables that grow with the sample, and spill to disk
/// when they outgrow their share. The planner gives each pass its part of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct SpillMemory(usize);

impl SpillMemory {
    pub fn bytes(self) -> usize {
        self.0
    }

    /// The part for the temporary indexes, which last for the whole run.
    pub fn for_indexes(self) -> Self {
        Self(self.0 / 8)
    }

    /// The part for a pass that is the only one with a store at its time.
    pub fn for_one_pass(self) -> Self {
        Self(self.0 / 8 * 7)
    }

    /// The part for each of two passes that hold memory at the same time.
    pub fn for_two_passes(self) -> Self {
        Self(self.0 / 8 * 3)
    }

    /// The bytes for the candidates' ranks and for their records, when the best m are selected.
    /// They add up to half, because two sets of them exist while the worse candidates are dropped.
    pub fn for_best(self) -> (usize, usize) {
        (self.0 / 16, self.0 / 16 * 7)
    }

    /// The bytes for an algorithm that keeps a sample of the positions so far, and the part for
    /// their records.
    pub fn for_one_pass_algorithm(self) -> (usize, Self) {
        (self.0 / 2, Self(self.0 / 2))
    }

    /// Whether the candidates for a sample of `m` records stay in memory, with room for a shuffle.
    /// There are up to twice as many as m, and each has a rank and a length besides its bytes.
    pub fn holds_candidates(self, m: u64, record_bytes: f64) -> bool {
        2.0 * m as f64 * (record_bytes + 24.0) < self.0 as f64 / 5.0
    }

    /// The bytes for each of two sorters that rank records within groups, or by their keys.
    pub fn for_group_ranks(self) -> usize {
        self.0 / 8 * 3
    }

    /// The bytes for the ranks and for the records of the candidates in their groups.
    pub fn for_group_candidates(self) -> (usize, usize) {
        (self.0 / 16, self.0 / 16 * 3)
    }

    /// Whether probing can keep the starts of `m` records, with room for finding too many.
    pub fn holds_probe_hits(self, m: u64) -> bool {
        m <= (self.0 / (8 * size_of::<Rank>())) as u64
    }
}

/// How much of the memory for waiting streams is in use.
#[derive(Clone, Default)]
pub struct StreamMemory(Arc<AtomicUsize>);

impl StreamMemory {
    pub(crate) fn lease(&self) -> StreamLease {
        StreamLease { all: self.clone(), own: AtomicUsize::new(0) }
    }
}

/// One run's part of the [`StreamMemory`], which it gives back when it ends.
pub struct StreamLease {
    all: StreamMemory,
    own: AtomicUsize,
}

impl StreamLease {
    /// Returns `bytes` if that much is left, or else 0.
    pub(crate) fn grant(&self, bytes: usize) -> usize {
        let take = |used: usize| Some(used + bytes).filter(|&used| used <= WAITING_STREAMS);
        let granted = self.all.0.fetch_update(Relaxed, Relaxed, take).map_or(0, |_| bytes);
        self.own.fetch_add(granted, Relaxed);
        granted
    }
}

impl Drop for StreamLease {
    fn drop(&mut self) {
        self.all.0.fetch_sub(*self.own.get_mut(), Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use drawlot_blocks::CostModel;

    use super::*;
    use crate::Settings;

    #[test]
    fn the_default_memory_lets_a_scan_of_fields_use_32_threads() {
        let Settings { memory, block_size, .. } = Settings::default();
        let budget = Budget::new(memory, block_size).unwrap();
        assert!(budget.threads() >= 32);
        assert!(budget.jobs(budget.scan_job(true)) >= 32);
        assert!(budget.page_jobs(CostModel::SSD, false).jobs >= 32);
    }
}
