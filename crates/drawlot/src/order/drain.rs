//! Sorts the records that have been held or scattered, on all threads, and hands them on in order.

use std::collections::VecDeque;

use drawlot_blocks::{damaged_spill, reserve_for_random_access};
use drawlot_core::records::{BUFFER_BYTES, Record};
use drawlot_core::runtime::{BackgroundTasks, Run, lock, small_spool};
use memmap2::MmapMut;
use rayon::slice::ParallelSliceMut;

use super::buckets::{Bucket, Cuts, READ_BYTES};
use super::entries::{
    Encoder, Entry, Gathered, HEADER_BYTES, Piece, Slot, WIDE_HEADER_BYTES, break_ties,
};
use super::scatter::Scatter;
use super::sizes::sorting_bytes;
use super::{OrderSizes, Ordered};
use crate::{Error, Result};

/// Fewer entries than this are sorted on one thread.
const WORTH_THREADS: usize = 1 << 15;
/// The place of a held entry is the number of its piece, its offset there, and its length in units.
const OFFSET_BITS: u32 = 21;
const LEN_BITS: u32 = 19;
const LEN_UNIT: usize = 16;

pub(super) struct Drain<'a> {
    pub(super) run: &'a Run,
    pub(super) sizes: OrderSizes,
    pub(super) encoder: Encoder,
    pub(super) put: &'a mut (dyn FnMut(Ordered<'_>) -> Result<()> + Send),
}

#[derive(Default)]
struct BucketJob {
    bucket: Option<Bucket>,
    /// A bucket that the disk can read meanwhile.
    later: Option<Bucket>,
    stored: Option<MmapMut>,
    slots: Vec<Slot>,
    gathered: Gathered,
}

impl Drain<'_> {
    /// Hands on records that have all stayed in memory.
    pub(super) fn pieces(&mut self, pieces: &[Piece]) -> Result<()> {
        let mut slots =
            Vec::with_capacity(pieces.iter().map(|piece| Entry::all(piece.bytes()).count()).sum());
        for (number, piece) in (0..).zip(pieces) {
            slots.extend(Entry::all(piece.bytes()).map(|(offset, entry)| Slot {
                key: entry.rank.key,
                place: (number << OFFSET_BITS | offset as u64) << LEN_BITS
                    | entry.len().div_ceil(LEN_UNIT) as u64,
            }));
        }
        let from = |place: u64| {
            let (number, offset) =
                (place >> LEN_BITS >> OFFSET_BITS, (place >> LEN_BITS) % (1 << OFFSET_BITS));
            &pieces[number as usize].bytes()[offset as usize..]
        };
        let threads = (slots.len() >= WORTH_THREADS).then(|| self.run.workers.background());
        match threads.filter(|threads| threads.threads() > 1).and_then(|threads| threads.get()) {
            Some(pool) => pool.install(|| slots.par_sort_unstable_by_key(|slot| slot.key)),
            None => slots.sort_unstable_by_key(|slot| slot.key),
        }
        break_ties(&mut slots, from);

        let mut left = &slots[..];
        let longest = slots.iter().map(len_of).max().unwrap_or(0);
        self.run.workers.run_in_order(
            self.run.budget.jobs_while_ordering(2 * BUFFER_BYTES as usize + longest),
            |(own, bytes, _): &mut (&[Slot], usize, Gathered)| {
                *bytes = 0;
                let has_room = |slot: &&Slot| {
                    std::mem::replace(bytes, *bytes + len_of(slot)) < BUFFER_BYTES as usize
                };
                (*own, left) = left.split_at(left.iter().take_while(has_room).count());
                Ok(!left.is_empty())
            },
            |(own, bytes, gathered)| gathered.fill(own, *bytes, from),
            |(.., gathered)| self.hand_on(gathered).map(|()| true),
        )
    }

    /// Hands on records that have been scattered.
    pub(super) fn buckets(&mut self, scatter: Scatter) -> Result<()> {
        let (mut buckets, most) = (VecDeque::from(scatter.finish()?), self.sizes.most_for_bucket());
        let fits = |bucket: &&Bucket| sorting_bytes(bucket.entries, bucket.bytes) <= most;
        while !buckets.is_empty() {
            match buckets.iter().take_while(fits).count() {
                0 => buckets.pop_front().map_or(Ok(()), |bucket| self.scatter_again(bucket))?,
                fitting => self.sort_each(buckets.drain(..fitting).collect())?,
            }
        }
        Ok(())
    }

    fn sort_each(&mut self, mut buckets: VecDeque<Bucket>) -> Result<()> {
        let most = |of: fn(&Bucket) -> u64| buckets.iter().map(of).max().unwrap_or(0);
        let (entries, bytes) = (most(|bucket| bucket.entries), most(|bucket| bucket.bytes));
        let jobs = (self.sizes.memory() / sorting_bytes(entries, bytes) as usize)
            .clamp(1, self.run.workers.threads() + 1);
        // Giving disk back may have to wait for it.
        let mut releases = BackgroundTasks::new(self.run.workers.background());
        self.run.workers.run_in_order(
            jobs,
            |job: &mut BucketJob| {
                (job.bucket, job.later) = (buckets.pop_front(), buckets.get(2 * jobs).cloned());
                Ok(!buckets.is_empty())
            },
            |job| job.sort(bytes as usize),
            |job| {
                if let Some(bucket) = job.bucket.take() {
                    releases.start(true, || bucket.release());
                    releases.clear();
                }
                self.hand_on(&job.gathered).map(|()| true)
            },
        )
    }

    /// Within a bucket the keys are nearly uniform, whatever their law is.
    fn scatter_again(&mut self, bucket: Bucket) -> Result<()> {
        if bucket.least == bucket.most {
            return Err(Error::limit(
                "too many records have one place in the order; raise --memory",
            ));
        }
        let sizes = self.sizes.for_bucket(bucket.entries, bucket.bytes);
        let cuts = Cuts::even(bucket.least..=bucket.most, sizes.buckets);
        let mut scatter = Scatter::new(self.run, sizes, cuts, self.encoder.clone())?;
        bucket.read(
            &mut vec![0; READ_BYTES + WIDE_HEADER_BYTES + sizes.longest_inline()],
            |bytes| {
                self.run.reporter.check_cancelled()?;
                Entry::all(bytes).try_fold(0, |_, (start, entry)| {
                    match entry.payload.len() <= sizes.longest_inline() {
                        true => scatter.push(entry).map(|()| start + entry.len()),
                        false => Err(damaged_spill().into()),
                    }
                })
            },
        )?;
        bucket.release();
        self.buckets(scatter)
    }

    fn hand_on(&mut self, Gathered { records, references }: &Gathered) -> Result<()> {
        let (mut left, mut done) = (records.records(), 0);
        for &at in references {
            (self.put)(Ordered::Many(left.split_front(at - done)))?;
            let ((rank, reference), mut copy) =
                (left.split_front(1).get(0), small_spool(&self.run.io));
            lock(&self.encoder.long).copy(reference, &mut copy)?;
            (self.put)(Ordered::Long(rank, Record::of(&copy)))?;
            done = at + 1;
        }
        (self.put)(Ordered::Many(left))
    }
}

/// About how long a held entry is.
fn len_of(slot: &Slot) -> usize {
    (slot.place % (1 << LEN_BITS)) as usize * LEN_UNIT
}

impl BucketJob {
    /// No bucket has more than `most_bytes`.
    fn sort(&mut self, most_bytes: usize) -> Result<()> {
        let Self { bucket: Some(bucket), later, stored, slots, gathered } = self else {
            return Ok(());
        };
        later.take().iter().for_each(Bucket::will_read);
        let stored = match stored {
            Some(stored) => stored,
            none => none.insert(reserve_for_random_access(most_bytes)?),
        };
        slots.clear();
        slots.reserve_exact(bucket.entries as usize);
        // Within a bucket the keys are nearly uniform, so their first digits leave few ties.
        // Those are whole bytes, with some bits more than it takes to number the entries, and fit in 32 bits.
        let bits = 8 * ((bucket.entries.ilog2() + 12) / 8).min(4);
        let (least, width) = (bucket.least.key, bucket.most.key - bucket.least.key);
        let shift = (u64::BITS - width.leading_zeros()).saturating_sub(bits);
        // The entries of each read are listed while it is in the cache.
        let mut listed = 0;
        bucket.read(stored, |bytes| {
            for (_, entry) in Entry::all(&bytes[listed..]) {
                let key = entry.rank.key.wrapping_sub(least) >> shift;
                slots.push(Slot { key, place: listed as u64 });
                listed += entry.len();
            }
            Ok(0)
        })?;
        let from = |place: u64| &stored[place as usize..];
        radsort::sort_by_key(slots, |slot| slot.key as u32);
        break_ties(slots, from);
        gathered.fill(slots, listed - slots.len() * HEADER_BYTES, from)
    }
}
