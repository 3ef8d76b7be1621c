//! A record as it is stored while it waits, and the sorting of those that are in memory.
//!
//! An entry is a header and a payload. The header starts with the key, in 8 bytes. Usually the
//! payload's length follows in 2 bytes, and the position in 6. If they do not fit, or the payload is a
//! reference to a long record, the header is *wide*: it has 4 bytes for the length, and 8 for the position.

use std::io;
use std::sync::{Arc, Mutex};

use byteorder::{BE, ByteOrder};
use drawlot_blocks::{LargePayloads, prefetch, reserve_slab};
use drawlot_core::records::{Record, RecordBuffer};
use drawlot_core::runtime::lock;
use drawlot_positions::Rank;
use memmap2::MmapMut;

use super::OrderSizes;
use crate::Result;

pub(super) const HEADER_BYTES: usize = 16;
pub(super) const WIDE_HEADER_BYTES: usize = 20;
/// Only a wide header has this byte first in its length.
const WIDE: u8 = 0xff;
pub(super) const SLOT_BYTES: usize = size_of::<Slot>();
/// In the other three bytes of such a length, this bit says that the payload is a reference.
const IS_REFERENCE: u32 = 1 << 23;
/// How many entries ahead of its copy a payload is fetched into the cache.
pub(super) const PREFETCH_DISTANCE: usize = 16;

#[derive(Clone, Copy)]
pub(super) struct Entry<'a> {
    pub(super) rank: Rank,
    pub(super) payload: &'a [u8],
    pub(super) is_reference: bool,
}

impl<'a> Entry<'a> {
    /// The entry that `bytes` start with, unless they end before it does.
    #[inline]
    pub(super) fn parse(bytes: &'a [u8]) -> Option<Self> {
        let (header, rest) = bytes.split_first_chunk::<HEADER_BYTES>()?;
        let (key, word) = (BE::read_u64(header), BE::read_u64(&header[8..]));
        if header[8] != WIDE {
            let (rank, payload) =
                (Rank { key, position: word % (1 << 48) }, rest.get(..(word >> 48) as usize)?);
            return Some(Self { rank, payload, is_reference: false });
        }
        let ((header, rest), len) =
            (bytes.split_first_chunk::<WIDE_HEADER_BYTES>()?, (word >> 32) as u32);
        let (rank, payload) = (
            Rank { key, position: BE::read_u64(&header[12..]) },
            rest.get(..(len % IS_REFERENCE) as usize)?,
        );
        Some(Self { rank, payload, is_reference: len & IS_REFERENCE != 0 })
    }

    #[inline]
    fn is_wide(self) -> bool {
        self.is_reference
            || self.payload.len() >= usize::from(WIDE) << 8
            || self.rank.position >= 1 << 48
    }

    /// The whole entries in `bytes`, each with its offset.
    #[inline]
    pub(super) fn all(bytes: &'a [u8]) -> impl Iterator<Item = (usize, Self)> {
        let mut end = 0;
        std::iter::from_fn(move || {
            let (start, entry) = (end, Self::parse(&bytes[end..])?);
            end += entry.len();
            Some((start, entry))
        })
    }

    #[inline]
    pub(super) fn len(self) -> usize {
        self.payload.len() + if self.is_wide() { WIDE_HEADER_BYTES } else { HEADER_BYTES }
    }

    /// Writes it into a place of just its length.
    #[inline(always)]
    pub(super) fn write(self, place: &mut [u8]) {
        let (Rank { key, position }, len) = (self.rank, self.payload.len());
        let (header, payload) = place.split_at_mut(place.len() - len);
        BE::write_u64(header, key);
        if self.is_wide() {
            BE::write_u32(
                &mut header[8..],
                u32::from(WIDE) << 24
                    | len as u32
                    | if self.is_reference { IS_REFERENCE } else { 0 },
            );
            BE::write_u64(&mut header[12..], position);
        } else {
            BE::write_u64(&mut header[8..], (len as u64) << 48 | position);
        }
        payload.copy_from_slice(self.payload);
    }
}

/// Makes entries of records, on any thread.
#[derive(Clone)]
pub(super) struct Encoder {
    pub(super) long: Arc<Mutex<LargePayloads>>,
    pub(super) longest_inline: usize,
}

impl Encoder {
    /// The entry of a record. If that is not its own bytes, its payload is put in `scratch`.
    #[inline]
    pub(super) fn entry<'a>(
        &self,
        rank: Rank,
        record: Record<'a>,
        scratch: &'a mut Vec<u8>,
    ) -> io::Result<Entry<'a>> {
        let is_reference = record.len() > self.longest_inline as u64;
        match record {
            Record::Bytes(payload) if !is_reference => {
                return Ok(Entry { rank, payload, is_reference });
            }
            _ if !is_reference => *scratch = record.whole()?.into_owned(),
            Record::Bytes(mut bytes) => {
                *scratch = lock(&self.long).store(record.len(), &mut bytes)?.into()
            }
            Record::Spooled { spool, start, len } => {
                *scratch =
                    lock(&self.long).store(len, &mut spool.reader(start..start + len))?.into();
            }
        }
        Ok(Entry { rank, payload: scratch, is_reference })
    }
}

/// Some entries, in memory that goes back to the system as soon as they have been scattered.
pub(super) struct Piece {
    slab: MmapMut,
    len: usize,
}

impl Piece {
    /// One that has room for another entry for as long as it is shorter than a task.
    pub(super) fn new(sizes: OrderSizes) -> io::Result<Self> {
        let capacity = sizes.task_bytes() + WIDE_HEADER_BYTES + sizes.longest_inline();
        Ok(Self { slab: reserve_slab(capacity, capacity)?, len: 0 })
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline]
    pub(super) fn bytes(&self) -> &[u8] {
        &self.slab[..self.len]
    }

    #[inline]
    pub(super) fn push(&mut self, entry: Entry<'_>) {
        entry.write(&mut self.slab[self.len..][..entry.len()]);
        self.len += entry.len();
    }

    pub(super) fn clear(&mut self) {
        self.len = 0;
    }
}

/// What is sorted in place of an entry: its key or the first digits of that, and where it is.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) key: u64,
    pub(super) place: u64,
}

/// Records in the order of their ranks.
#[derive(Default)]
pub(super) struct Gathered {
    pub(super) records: RecordBuffer,
    /// The numbers of those that are only references to long records.
    pub(super) references: Vec<usize>,
}

/// The entry at the front of bytes at which a slot points.
#[inline]
pub(super) fn entry_at(bytes: &[u8]) -> Entry<'_> {
    Entry::parse(bytes).expect("a slot is made only for a whole entry")
}

/// Orders by rank the slots that have been sorted by key. `from` gives the bytes from a place on.
pub(super) fn break_ties<'a>(slots: &mut [Slot], from: impl Fn(u64) -> &'a [u8]) {
    let ties = slots.chunk_by_mut(|one, next| one.key == next.key).filter(|tie| tie.len() > 1);
    ties.for_each(|tie| tie.sort_unstable_by_key(|slot| entry_at(from(slot.place)).rank));
}

impl Gathered {
    /// Copies the entries of the `slots`, whose payloads have about these `bytes`.
    pub(super) fn fill<'a>(
        &mut self,
        slots: &[Slot],
        bytes: usize,
        from: impl Fn(u64) -> &'a [u8],
    ) -> Result<()> {
        self.records.clear_for(slots.len(), bytes);
        self.references.clear();
        let usual_len = HEADER_BYTES + bytes / slots.len().max(1);
        for (at, slot) in slots.iter().enumerate() {
            if let Some(later) = slots.get(at + PREFETCH_DISTANCE).map(|later| from(later.place)) {
                prefetch(&later[..later.len().min(usual_len)]);
            }
            let Entry { rank, payload, is_reference } = entry_at(from(slot.place));
            self.references.extend(is_reference.then_some(at));
            self.records.push(rank, |out| {
                out.extend_from_slice(payload);
                Ok(())
            })?;
        }
        Ok(())
    }
}
