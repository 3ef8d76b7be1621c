//! Memory that direct I/O can read into.

use std::fmt;
use std::ops::{Deref, DerefMut};

/// The alignment of addresses, offsets and lengths that every disk accepts for direct I/O.
pub(crate) const ALIGN: usize = 4096;

/// A reusable byte buffer that starts on a 4096-byte boundary.
#[derive(Default)]
pub struct Buffer {
    bytes: Vec<u8>,
    start: usize,
    len: usize,
}

impl Buffer {
    /// Sets the length. Within the capacity no byte is touched; past it, the contents are lost.
    pub fn resize(&mut self, len: usize) {
        if len > self.capacity() {
            // Freed first, so that the two allocations are never held together.
            *self = Buffer::default();
            self.bytes = vec![0; len.next_multiple_of(ALIGN) + ALIGN];
            self.start = self.bytes.as_ptr().addr().wrapping_neg() % ALIGN;
        }
        self.len = len;
    }

    /// Makes it a copy of `bytes`. Unlike `resize`, this does not fill new memory with zeros first.
    #[doc(hidden)]
    pub fn copy_from(&mut self, bytes: &[u8]) {
        let size = bytes.len().next_multiple_of(ALIGN) + ALIGN;
        if bytes.len() <= self.capacity() {
            self.len = bytes.len();
            return self.copy_from_slice(bytes);
        }
        *self = Buffer::default();
        self.bytes.reserve_exact(size);
        (self.start, self.len) = (self.bytes.as_ptr().addr().wrapping_neg() % ALIGN, bytes.len());
        self.bytes.resize(self.start, 0);
        self.bytes.extend_from_slice(bytes);
        self.bytes.resize(size, 0);
    }

    /// The greatest length that needs no new allocation.
    pub fn capacity(&self) -> usize {
        self.bytes.len().saturating_sub(ALIGN)
    }
}

impl Deref for Buffer {
    type Target = [u8];
    #[inline]
    fn deref(&self) -> &[u8] {
        &self.bytes[self.start..self.start + self.len]
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[self.start..self.start + self.len]
    }
}

impl fmt::Debug for Buffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Buffer").field("len", &self.len).finish_non_exhaustive()
    }
}
