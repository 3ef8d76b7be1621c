//! Byte offsets and block numbers, kept apart by type.

use std::fmt;
use std::ops::{Add, AddAssign, Sub};

/// A position in bytes from the start of a file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Offset(pub u64);

/// The number of a block, from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Block(pub u64);

impl Offset {
    /// The block of `size` bytes that holds this byte.
    #[inline]
    pub const fn block(self, size: u64) -> Block {
        Block(self.0 / size)
    }

    /// The nearest multiple of `size` at or before this offset.
    #[inline]
    pub const fn align_down(self, size: u64) -> Offset {
        Offset(self.0 - self.0 % size)
    }

    /// The nearest multiple of `size` at or after this offset.
    #[inline]
    pub const fn align_up(self, size: u64) -> Offset {
        Offset(self.0.next_multiple_of(size))
    }
}

impl Block {
    /// The first byte of this block, for blocks of `size` bytes.
    #[inline]
    pub const fn start(self, size: u64) -> Offset {
        Offset(self.0 * size)
    }
}

impl Add<u64> for Offset {
    type Output = Offset;
    #[inline]
    fn add(self, bytes: u64) -> Offset {
        Offset(self.0 + bytes)
    }
}

impl AddAssign<u64> for Offset {
    #[inline]
    fn add_assign(&mut self, bytes: u64) {
        self.0 += bytes;
    }
}

impl Sub<u64> for Offset {
    type Output = Offset;
    #[inline]
    fn sub(self, bytes: u64) -> Offset {
        Offset(self.0 - bytes)
    }
}

impl Sub for Offset {
    type Output = u64;
    #[inline]
    fn sub(self, earlier: Offset) -> u64 {
        self.0 - earlier.0
    }
}

impl fmt::Display for Offset {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl fmt::Display for Block {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
