//! A record's number, and its bytes.

use std::borrow::Cow;
use std::io::{self, BufRead, Write};
use std::{fmt, ops};

use drawlot_blocks::{Offset, Spool};

/// A record's number within one file, counted from 0 after the header.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct RecordNo(pub u64);

impl ops::Add<u64> for RecordNo {
    type Output = Self;

    fn add(self, records: u64) -> Self {
        Self(self.0 + records)
    }
}

impl fmt::Display for RecordNo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "record {}", self.0)
    }
}

/// One whole record, terminator included. Outside its container, a record is opaque bytes.
#[derive(Clone, Copy)]
pub enum Record<'a> {
    Bytes(&'a [u8]),
    /// A record that is too long for memory, and lies in a spool.
    Spooled {
        spool: &'a Spool,
        start: Offset,
        len: u64,
    },
}

impl<'a> Record<'a> {
    /// It stands in for a record whose bytes are not wanted.
    pub const EMPTY: Self = Self::Bytes(&[]);

    /// The whole content of a spool, as one record.
    pub fn of(spool: &'a Spool) -> Self {
        match spool.as_slice() {
            Some(bytes) => Self::Bytes(bytes),
            None => Self::Spooled { spool, start: Offset(0), len: spool.len() },
        }
    }

    #[inline]
    pub fn len(self) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes.len() as u64,
            Self::Spooled { len, .. } => len,
        }
    }

    /// All the bytes in memory, however many they are.
    pub fn whole(self) -> io::Result<Cow<'a, [u8]>> {
        self.part(0, self.len())
    }

    /// Up to `len` bytes from `from` on.
    #[inline]
    pub fn part(self, from: u64, len: u64) -> io::Result<Cow<'a, [u8]>> {
        match self.slice(from, len) {
            Self::Bytes(bytes) => Ok(bytes.into()),
            Self::Spooled { spool, start, len } => {
                let mut bytes = vec![0; len as usize];
                spool.read_at(start, &mut bytes).map(|()| bytes.into())
            }
        }
    }

    /// Up to `len` bytes from `from` on, which stay where they are.
    #[inline]
    pub fn slice(self, from: u64, len: u64) -> Self {
        let from = from.min(self.len());
        let len = len.min(self.len() - from);
        match self {
            Self::Bytes(bytes) => Self::Bytes(&bytes[from as usize..][..len as usize]),
            Self::Spooled { spool, start, .. } => Self::Spooled { spool, start: start + from, len },
        }
    }

    /// Shows the bytes to `visit` piece by piece, until it answers `false`.
    pub fn pieces(self, mut visit: impl FnMut(&[u8]) -> io::Result<bool>) -> io::Result<()> {
        let mut reader = match self {
            Self::Bytes(bytes) => return visit(bytes).map(drop),
            Self::Spooled { spool, start, len } => spool.reader(start..start + len),
        };
        loop {
            let piece = reader.fill_buf()?;
            let len = piece.len();
            if len == 0 || !visit(piece)? {
                return Ok(());
            }
            reader.consume(len);
        }
    }

    #[inline]
    pub fn write_to(self, out: &mut impl Write) -> io::Result<()> {
        match self {
            Self::Bytes(bytes) => out.write_all(bytes),
            Self::Spooled { .. } => self.pieces(|piece| out.write_all(piece).map(|()| true)),
        }
    }
}
