//! The line that ends a record of several lines.

use std::fmt;

/// A line without its terminator. The empty one separates paragraphs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Separator {
    /// It may exceed the capacity, until the hints have been checked.
    len: u8,
    bytes: [u8; Self::LONGEST],
}

impl Separator {
    pub const LONGEST: usize = 100;
    pub const EMPTY: Self = Self { len: 0, bytes: [0; Self::LONGEST] };

    pub fn new(line: &[u8]) -> Self {
        let mut separator = Self { len: line.len().min(255) as u8, ..Self::EMPTY };
        let kept = line.len().min(Self::LONGEST);
        separator.bytes[..kept].copy_from_slice(&line[..kept]);
        separator
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub(crate) fn is_too_long(&self) -> bool {
        usize::from(self.len) > Self::LONGEST
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len).min(Self::LONGEST)]
    }
}

impl fmt::Debug for Separator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        String::from_utf8_lossy(self.as_bytes()).fmt(f)
    }
}
