//! The entries that are in memory.
#![allow(unsafe_code)]

use std::io;

use memmap2::MmapMut;

use super::entry::Header;
use crate::slab;
use crate::system::system;

/// Fewer entries than this are sorted on one thread.
const MIN_PARALLEL_LEN: usize = 1 << 15;

/// One slab that fills with keys from the front and with payloads from the back, so that any mix of
/// the two can use all of it. While every payload is empty, only the keys are stored. The first
/// payload turns them all into [`Slot`]s.
pub(super) struct Batch<const N: usize> {
    slab: MmapMut,
    count: usize,
    /// The bytes of payload at the back. While it is 0, the front holds plain keys and not slots.
    stored: usize,
    /// The header of every entry, if they all have the same.
    common_header: Option<Header>,
    longest: usize,
    sorted: bool,
}

/// A key and where its payload is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[repr(C)]
struct Slot<const N: usize> {
    key: [u64; N],
    /// The low bits are the entry's header. The high bits count the payload bytes stored before
    /// this one, so they grow with each push, which makes the sort stable.
    payload: u64,
}

/// Something to sort.
///
/// # Safety
/// The type must consist of `u64`s alone, so that any bytes are a value of it.
unsafe trait Item: Ord + Send {
    fn first_word(&self) -> u64;
}

// SAFETY: an array of `u64`.
unsafe impl<const N: usize> Item for [u64; N] {
    #[inline]
    fn first_word(&self) -> u64 {
        self[0]
    }
}

// SAFETY: `repr(C)` with only `u64` fields, hence no padding.
unsafe impl<const N: usize> Item for Slot<N> {
    #[inline]
    fn first_word(&self) -> u64 {
        self.key[0]
    }
}

#[inline]
fn items<T: Item>(slab: &MmapMut) -> &[T] {
    // SAFETY: a map is page-aligned and initialised, and any bytes are an `Item`.
    unsafe { std::slice::from_raw_parts(slab.as_ptr().cast(), slab.len() / size_of::<T>()) }
}

#[inline]
fn items_mut<T: Item>(slab: &mut MmapMut) -> &mut [T] {
    // SAFETY: as in `items`; the map is borrowed mutably for as long as the slice.
    unsafe { std::slice::from_raw_parts_mut(slab.as_mut_ptr().cast(), slab.len() / size_of::<T>()) }
}

/// Prefetches the cache lines at the start and the end of `items`, and one near the start.
#[inline]
pub fn prefetch<T>(items: &[T]) {
    let len = size_of_val(items);
    for at in [0, len.min(128) / 2, len.saturating_sub(1)] {
        prefetch_line(items.as_ptr().cast::<u8>().wrapping_add(at));
    }
}

#[inline(always)]
fn prefetch_line(address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: SSE is part of x86-64, and a prefetch of any address has no visible effect.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: `prfm` is a hint. It changes no register or memory, and faults at no address.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    let _ = address;
}

impl<const N: usize> Batch<N> {
    /// The size of a batch that can hold one payload of `len` bytes.
    pub(super) fn size_for(len: usize) -> usize {
        size_of::<Slot<N>>() + len
    }

    pub(super) fn new(size: usize, least: usize) -> io::Result<Batch<N>> {
        let addressable = usize::try_from(u64::MAX >> Header::BITS).unwrap_or(usize::MAX);
        let slab = slab::reserve(size.min(addressable), least)?;
        // Payloads are read in random order after the sort, and huge pages avoid most of the TLB
        // misses. Both ends keep small pages, so that a short sort touches little memory.
        if let Some(middle) = slab.len().checked_sub(4 << 20) {
            system().prefer_huge_pages(&slab, 2 << 20, middle);
        }
        Ok(Batch { slab, count: 0, stored: 0, common_header: None, longest: 0, sorted: false })
    }

    pub(super) fn len(&self) -> usize {
        self.count
    }

    pub(super) fn common_header(&self) -> Option<Header> {
        self.common_header
    }

    /// The most bytes stored with one key.
    pub(super) fn longest(&self) -> usize {
        self.longest
    }

    pub(super) fn clear(&mut self) {
        (self.count, self.stored, self.common_header, self.longest, self.sorted) =
            (0, 0, None, 0, false);
    }

    #[inline]
    pub(super) fn has_room(&self, header: Header) -> bool {
        let stored = self.stored + header.len();
        let each = if stored == 0 { size_of::<[u64; N]>() } else { size_of::<Slot<N>>() };
        (self.count + 1) * each + stored <= self.slab.len()
    }

    /// Where the payload of the next push goes. There must be room for it.
    #[inline]
    pub(super) fn next_payload(&mut self, header: Header) -> &mut [u8] {
        let end = self.slab.len() - self.stored;
        &mut self.slab[end - header.len()..end]
    }

    /// Adds an entry whose payload is already where `next_payload` said.
    #[inline]
    pub(super) fn push(&mut self, key: [u64; N], header: Header) {
        if self.stored == 0 && header == Header::EMPTY {
            items_mut(&mut self.slab)[self.count] = key;
        } else {
            if self.stored == 0 {
                self.convert_keys_to_slots();
            }
            let payload = (self.stored as u64) << Header::BITS | u64::from(header.0);
            items_mut(&mut self.slab)[self.count] = Slot { key, payload };
            self.stored += header.len();
            self.longest = self.longest.max(header.len());
        }
        if self.common_header != Some(header) {
            self.common_header = (self.count == 0).then_some(header);
        }
        self.count += 1;
    }

    /// Turns plain keys into slots. It starts with the last, so that none is overwritten before it
    /// is moved.
    #[cold]
    fn convert_keys_to_slots(&mut self) {
        for i in (0..self.count).rev() {
            let key = items::<[u64; N]>(&self.slab)[i];
            items_mut(&mut self.slab)[i] = Slot { key, payload: 0 };
        }
    }

    /// Whether `sort` would use more than one of `threads` threads.
    pub(super) fn gains_from(&self, threads: usize) -> bool {
        !self.sorted && threads > 1 && self.count >= MIN_PARALLEL_LEN
    }

    /// Sorts the batch, unless that has been done. Nothing may be pushed afterwards.
    ///
    /// Only a task on a pool may ask for several threads: elsewhere rayon would start its global
    /// pool, or run other jobs of the caller's.
    pub(super) fn sort(&mut self, threads: usize) {
        if std::mem::replace(&mut self.sorted, true) {
            return;
        }
        if self.stored == 0 {
            sort(&mut items_mut::<[u64; N]>(&mut self.slab)[..self.count], threads);
        } else {
            sort(&mut items_mut::<Slot<N>>(&mut self.slab)[..self.count], threads);
        }
    }

    #[inline]
    pub(super) fn get(&self, i: usize) -> ([u64; N], Header, &[u8]) {
        if self.stored == 0 {
            return (items(&self.slab)[i], Header::EMPTY, &[]);
        }
        let Slot { key, payload } = items(&self.slab)[i];
        let header = Header((payload % (1 << Header::BITS)) as u32);
        let end = self.slab.len() - (payload >> Header::BITS) as usize;
        (key, header, &self.slab[end - header.len()..end])
    }

    /// Prefetches the payload a few entries after `i`. Sorting moves only the slots, so in sorted
    /// order every payload would be a cache miss.
    #[inline]
    pub(super) fn prefetch_ahead(&self, i: usize) {
        const DISTANCE: usize = 12;
        if self.stored > 0 && i + DISTANCE < self.count {
            prefetch(self.get(i + DISTANCE).2);
        }
    }
}

fn sort<T: Item>(items: &mut [T], threads: usize) {
    if threads > 1 && items.len() >= MIN_PARALLEL_LEN {
        let low_threads = threads / 2;
        let (low, _, high) = items.select_nth_unstable(items.len() / threads * low_threads);
        rayon::join(|| sort(low, low_threads), || sort(high, threads - low_threads));
        return;
    }
    // Comparing one word needs no branch, and for random keys it leaves almost no ties.
    items.sort_unstable_by_key(T::first_word);
    if size_of::<T>() > size_of::<u64>() {
        let ties = items.chunk_by_mut(|a, b| a.first_word() == b.first_word());
        ties.filter(|tie| tie.len() > 1).for_each(<[T]>::sort_unstable);
    }
}
