//! Slabs: large buffers of fixed size, for structures that must keep to a memory budget.
//!
//! A growing `Vec` holds its old and new allocations together, and the allocator may keep what is
//! freed. An anonymous map is resident only where it has been written, never moves, and goes back
//! to the system when dropped.

use std::io;

use memmap2::{MmapMut, MmapOptions};

use crate::error::Failure;
use crate::system::system;

/// Maps `wanted` bytes. If the system refuses, it settles for less, but not for less than `least`.
pub fn reserve(wanted: usize, least: usize) -> io::Result<MmapMut> {
    let mut len = wanted.min(isize::MAX as usize).max(least);
    loop {
        match MmapOptions::new().len(len).no_reserve_swap().map_anon() {
            Ok(slab) => return Ok(slab),
            Err(_) if len > least => len = (len / 2).max(least),
            Err(cause) => {
                let message = format!("memory: cannot reserve {len} bytes: {cause}");
                return Err(Failure::new(message, cause).into());
            }
        }
    }
}

/// Maps `len` bytes that are all going to be used, in random order. Huge pages then avoid most of the
/// TLB misses.
pub fn reserve_for_random_access(len: usize) -> io::Result<MmapMut> {
    let slab = reserve(len, len)?;
    system().prefer_huge_pages(&slab, 0, len);
    Ok(slab)
}
