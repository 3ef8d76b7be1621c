//! The decompressed bytes of a page, which are made a piece at a time.

use std::ops::Range;

use drawlot_core::Result;

use crate::damage::damaged;

/// Makes the pieces.
pub(crate) trait Decompress {
    /// Puts the next piece somewhere in `buffer`, and says where. At the end, the range is empty.
    /// The buffer is as the last call left it.
    fn next_piece(&mut self, buffer: &mut Vec<u8>) -> Result<Range<usize>>;
}

impl Decompress for Box<dyn Decompress + '_> {
    fn next_piece(&mut self, buffer: &mut Vec<u8>) -> Result<Range<usize>> {
        (**self).next_piece(buffer)
    }
}

pub(crate) struct Decoded<S> {
    pub(super) source: S,
    buffer: Vec<u8>,
    /// What is unread of the present piece.
    unread: Range<usize>,
    /// The length of all the pieces so far, and the length that the page's header gives.
    made: u64,
    len: u64,
}

impl<S: Decompress> Decoded<S> {
    pub(super) fn new(source: S, len: u64) -> Self {
        Self { source, buffer: Vec::new(), unread: 0..0, made: 0, len }
    }

    pub(super) fn position(&self) -> u64 {
        self.made - self.unread.len() as u64
    }

    pub(super) fn left(&self) -> u64 {
        self.len - self.position()
    }

    /// Drops the present piece, because the source will go on from `position`.
    pub(super) fn jump_to(&mut self, position: u64) {
        (self.unread, self.made) = (0..0, position);
    }

    /// Makes the next piece. False if there is none.
    fn refill(&mut self) -> Result<bool> {
        self.unread = self.source.next_piece(&mut self.buffer)?;
        self.made += self.unread.len() as u64;
        if self.made > self.len {
            return Err(damaged("a page is longer than its header says"));
        }
        Ok(!self.unread.is_empty())
    }

    /// Shows the next `len` bytes to `visit`, in one part or several.
    #[inline]
    pub(super) fn take(&mut self, len: u64, mut visit: impl FnMut(&[u8])) -> Result<()> {
        if len > self.unread.len() as u64 {
            return self.take_across_pieces(len, &mut visit);
        }
        visit(&self.buffer[self.unread.start..][..len as usize]);
        self.unread.start += len as usize;
        Ok(())
    }

    #[cold]
    fn take_across_pieces(&mut self, mut len: u64, visit: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.check_holds(len)?;
        while len > 0 {
            if self.unread.is_empty() && !self.refill()? {
                return Err(damaged("a page is shorter than its header says"));
            }
            let part = len.min(self.unread.len() as u64) as usize;
            visit(&self.buffer[self.unread.start..][..part]);
            self.unread.start += part;
            len -= part as u64;
        }
        Ok(())
    }

    pub(super) fn check_holds(&self, len: u64) -> Result<()> {
        if len > self.left() { Err(damaged("a page ends before its values do")) } else { Ok(()) }
    }

    #[inline]
    pub(super) fn skip(&mut self, len: u64) -> Result<()> {
        self.take(len, |_| {})
    }

    #[inline]
    pub(super) fn append(&mut self, len: u64, out: &mut Vec<u8>) -> Result<()> {
        self.take(len, |bytes| out.extend_from_slice(bytes))
    }

    #[inline]
    pub(super) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        if let Some(&bytes) = self.buffer[self.unread.clone()].first_chunk() {
            self.unread.start += N;
            return Ok(bytes);
        }
        let (mut array, mut len) = ([0; N], 0);
        self.take_across_pieces(N as u64, &mut |part| {
            array[len..][..part.len()].copy_from_slice(part);
            len += part.len();
        })?;
        Ok(array)
    }

    #[inline]
    pub(super) fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub(super) fn varint(&mut self) -> Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let [byte] = self.array()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(damaged("a number is too long"))
    }

    /// Decompresses the rest, so that the codec's own checks are made.
    pub(super) fn drain(&mut self) -> Result<()> {
        self.skip(self.left())?;
        self.refill().map(drop)
    }
}
