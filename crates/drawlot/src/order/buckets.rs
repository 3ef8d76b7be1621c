//! Buckets of entries, which share a few spill files however many they are.
//!
//! A bucket is written a block at a time, into *extents* of its file. Each extent is as large as the
//! bucket's earlier ones together, so a bucket has few, and is read in long runs. The rest of its last
//! extent stays a hole. An entry may run from one block into the next.

use std::hint::select_unpredictable;
use std::io;
use std::ops::{Range, RangeInclusive};
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use drawlot_blocks::{Io, Offset, SpillFile, damaged_spill, prefetch, reserve_slab};
use drawlot_core::runtime::lock;
use drawlot_positions::Rank;
use memmap2::MmapMut;

use super::entries::{Entry, PREFETCH_DISTANCE, Piece};

/// How many blocks a bucket's first extent has.
const FIRST_EXTENT: u64 = 8;
pub(super) const READ_BYTES: usize = 256 << 10;
/// How far ahead of its writing a block is fetched into the cache.
const WRITE_AHEAD: usize = 384;
/// This many ranks for each bucket make their sizes equal to within about 6%.
const SAMPLED_FOR_BUCKET: usize = 256;

/// The lowest rank of each bucket but the first. The keys alone nearly always decide.
pub(super) struct Cuts {
    keys: Vec<u64>,
    positions: Vec<u64>,
}

impl Cuts {
    fn at(numbers: impl Iterator<Item = u128>) -> Self {
        let (keys, positions) =
            numbers.map(|number| ((number >> 64) as u64, number as u64)).unzip();
        Self { keys, positions }
    }

    /// Cuts these `ranks` into equal ranges. Unless the two ends are one, they fall in different buckets.
    pub(super) fn even(ranks: RangeInclusive<Rank>, buckets: usize) -> Self {
        let (least, most) = (ranks.start().as_number(), ranks.end().as_number());
        let width = (most - least) / buckets as u128 + 1;
        Self::at((1..buckets as u128).map(|at| least.saturating_add(at * width)))
    }

    /// Cuts at the quantiles of the first ranks in `pieces`, of which there must be one.
    pub(super) fn at_quantiles(pieces: &[Piece], buckets: usize) -> Self {
        let entries = pieces.iter().flat_map(|piece| Entry::all(piece.bytes()));
        let mut seen: Vec<_> = entries
            .take(buckets * SAMPLED_FOR_BUCKET)
            .map(|(_, entry)| entry.rank.as_number())
            .collect();
        seen.sort_unstable();
        Self::at((1..buckets).map(|at| seen[at * seen.len() / buckets]))
    }

    /// Appends the bucket of each entry. A search waits for each of its loads, so several go in step.
    fn find_buckets(&self, entries: &[Entry<'_>], buckets: &mut Vec<u16>) {
        const IN_STEP: usize = 8;
        for some in entries.chunks(IN_STEP) {
            let keys: [u64; IN_STEP] =
                std::array::from_fn(|at| some.get(at).map_or(0, |entry| entry.rank.key));
            let (mut found, mut width) = ([0; IN_STEP], self.keys.len() + 1);
            while width > 1 {
                let half = width / 2;
                for (found, key) in found.iter_mut().zip(keys) {
                    *found = select_unpredictable(
                        self.keys[*found + half - 1] < key,
                        *found + half,
                        *found,
                    );
                }
                width -= half;
            }
            buckets.extend(
                some.iter()
                    .zip(found)
                    .map(|(entry, below)| (below + self.ties_up_to(below, entry.rank)) as u16),
            );
        }
    }

    /// How many of the cuts from `first` on have the key of `rank`, and do not lie above it.
    #[inline]
    fn ties_up_to(&self, first: usize, rank: Rank) -> usize {
        if self.keys.get(first) != Some(&rank.key) {
            return 0;
        }
        let ties = self.keys[first..].partition_point(|&key| key == rank.key);
        self.positions[first..][..ties].partition_point(|&position| position <= rank.position)
    }
}

/// What a bucket has, and where.
#[derive(Clone)]
pub(super) struct Bucket {
    file: Arc<BucketFile>,
    /// The parts of its extents that have been written.
    written: Vec<Range<u64>>,
    checksum: crc32fast::Hasher,
    pub(super) entries: u64,
    pub(super) bytes: u64,
    pub(super) least: Rank,
    pub(super) most: Rank,
}

/// A bucket that is being filled. Threads fill neighbouring ones, so each has its own cache lines.
#[repr(align(128))]
struct OpenBucket {
    bucket: Bucket,
    /// Its last block, and how much of that is filled.
    block: MmapMut,
    filled: usize,
    /// What is left of its last extent.
    room: Range<u64>,
}

struct BucketFile {
    file: SpillFile,
    /// Where the next extent goes.
    end: AtomicU64,
}

/// Buckets that any thread can add to.
pub(super) struct OpenBuckets {
    cuts: Cuts,
    open: Vec<Mutex<OpenBucket>>,
}

/// Scratch space for [`OpenBuckets::scatter`].
#[derive(Default)]
pub(super) struct Grouping {
    buckets: Vec<u16>,
    ends: Vec<u32>,
    order: Vec<u32>,
}

impl OpenBuckets {
    /// A file system lets one thread at a time write to a file, so there may be several `files`.
    pub(super) fn new(io: &Io, cuts: Cuts, block_bytes: usize, files: usize) -> io::Result<Self> {
        let create =
            |_| Ok(Arc::new(BucketFile { file: SpillFile::create(io)?, end: AtomicU64::new(0) }));
        let files = (0..files).map(create).collect::<io::Result<Vec<_>>>()?;
        let open_one = |number: usize| {
            // Where disk cannot be given back in parts, a file is freed once its buckets have been handed on.
            let file = files[number * files.len() / (cuts.keys.len() + 1)].clone();
            let (block, (written, checksum)) =
                (reserve_slab(block_bytes, block_bytes)?, Default::default());
            let bucket = Bucket {
                file,
                written,
                checksum,
                entries: 0,
                bytes: 0,
                least: Rank::MAX,
                most: Rank::MIN,
            };
            Ok(Mutex::new(OpenBucket { bucket, block, filled: 0, room: 0..0 }))
        };
        let open = (0..=cuts.keys.len()).map(open_one).collect::<io::Result<_>>()?;
        Ok(Self { cuts, open })
    }

    /// Adds each entry to its bucket. They are grouped first, so that a bucket is locked only once.
    pub(super) fn scatter(
        &self,
        entries: &[Entry<'_>],
        Grouping { buckets, ends, order }: &mut Grouping,
    ) -> io::Result<()> {
        buckets.clear();
        self.cuts.find_buckets(entries, buckets);
        ends.clear();
        ends.resize(self.open.len(), 0);
        buckets.iter().for_each(|&bucket| ends[usize::from(bucket)] += 1);
        ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        order.resize(entries.len(), 0);
        for (at, &bucket) in buckets.iter().enumerate() {
            let end = &mut ends[usize::from(bucket)];
            order[*end as usize] = at as u32;
            *end += 1;
        }

        // Tasks start at different buckets, or one would keep waiting for the writes of another.
        let first = buckets.first().map_or(0, |&bucket| bucket.into());
        for bucket in (first..self.open.len()).chain(0..first) {
            let start = bucket.checked_sub(1).map_or(0, |before| ends[before]);
            if start == ends[bucket] {
                continue;
            }
            let open = &mut *lock(&self.open[bucket]);
            for at in start as usize..ends[bucket] as usize {
                if let Some(&later) = order.get(at + PREFETCH_DISTANCE) {
                    prefetch(entries[later as usize].payload);
                }
                if let Some(&later) = order.get(at + 2 * PREFETCH_DISTANCE) {
                    prefetch(std::slice::from_ref(&entries[later as usize]));
                }
                prefetch(
                    open.block
                        .get(open.filled + WRITE_AHEAD..)
                        .map_or(&[], |room| &room[..room.len().min(128)]),
                );
                open.push(entries[order[at] as usize])?;
            }
        }
        Ok(())
    }

    /// Writes the last blocks, and returns the buckets that are not empty.
    pub(super) fn close(self) -> io::Result<Vec<Bucket>> {
        let all = self
            .open
            .into_iter()
            .map(|open| open.into_inner().unwrap_or_else(PoisonError::into_inner));
        all.filter(|open| open.filled > 0)
            .map(|mut open| open.write_block().map(|()| open.bucket))
            .collect()
    }
}

impl OpenBucket {
    #[inline]
    fn push(&mut self, entry: Entry<'_>) -> io::Result<()> {
        let Bucket { entries, bytes, least, most, .. } = &mut self.bucket;
        (*entries, *bytes) = (*entries + 1, *bytes + entry.len() as u64);
        (*least, *most) = (entry.rank.min(*least), entry.rank.max(*most));
        let end = self.filled + entry.len();
        if end > self.block.len() {
            return self.push_across_blocks(entry);
        }
        entry.write(&mut self.block[self.filled..end]);
        self.filled = end;
        Ok(())
    }

    #[cold]
    fn push_across_blocks(&mut self, entry: Entry<'_>) -> io::Result<()> {
        let mut whole = vec![0; entry.len()];
        entry.write(&mut whole);
        let mut bytes = &whole[..];
        while !bytes.is_empty() {
            if self.filled == self.block.len() {
                self.write_block()?;
            }
            let part;
            (part, bytes) = bytes.split_at(bytes.len().min(self.block.len() - self.filled));
            self.block[self.filled..][..part.len()].copy_from_slice(part);
            self.filled += part.len();
        }
        Ok(())
    }

    fn write_block(&mut self) -> io::Result<()> {
        let Bucket { file, written, checksum, .. } = &mut self.bucket;
        if self.room.is_empty() {
            let len = written
                .iter()
                .map(|part| part.end - part.start)
                .sum::<u64>()
                .max(FIRST_EXTENT * self.block.len() as u64);
            let start = file.end.fetch_add(len, Relaxed);
            self.room = start..start + len;
            written.push(start..start);
        }
        let block = &self.block[..std::mem::take(&mut self.filled)];
        checksum.update(block);
        file.file.write_from_any_thread(Offset(self.room.start), block)?;
        self.room.start += block.len() as u64;
        written.last_mut().into_iter().for_each(|last| last.end = self.room.start);
        Ok(())
    }
}

impl Bucket {
    /// Gives its disk back, so that the output can have it.
    pub(super) fn release(self) {
        self.written.into_iter().for_each(|part| self.file.file.release(part));
    }

    /// Sets the disk to work on all of it.
    pub(super) fn will_read(&self) {
        self.written
            .iter()
            .for_each(|part| self.file.file.will_read(Offset(part.start)..Offset(part.end)));
    }

    /// Reads it into `buffer`, as much at a time as stays in a core's cache. After each read, `take` is
    /// shown the bytes that it has not used yet, and returns how many of them it has now used. The buffer
    /// needs room for those and [`READ_BYTES`] more. Only at the end are the bytes known to be right.
    pub(super) fn read(
        &self,
        buffer: &mut [u8],
        mut take: impl FnMut(&[u8]) -> crate::Result<usize>,
    ) -> crate::Result<()> {
        let (mut len, mut checksum) = (0, crc32fast::Hasher::new());
        for part in &self.written {
            for start in part.clone().step_by(READ_BYTES) {
                let end = len + (part.end - start).min(READ_BYTES as u64) as usize;
                let place = buffer.get_mut(len..end).ok_or_else(damaged_spill)?;
                self.file.file.read_at(Offset(start), place)?;
                checksum.update(place);
                let used = take(&buffer[..end])?;
                if used > 0 {
                    buffer.copy_within(used..end, 0);
                }
                len = end - used;
            }
        }
        if checksum.finalize() == self.checksum.clone().finalize() {
            Ok(())
        } else {
            Err(damaged_spill().into())
        }
    }
}
