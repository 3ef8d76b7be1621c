//! The hybrid of run-length encoding and bit-packing, which stores levels and dictionary indices.

use drawlot_core::Result;

use crate::damage::damaged;
use crate::metadata::Reader;

/// The `width` bits from bit number `at` on, lowest first. Bits beyond the end are 0.
#[inline]
pub(super) fn unpack(bytes: &[u8], at: u64, width: u32) -> u64 {
    if width <= 32
        && let Some(word) = bytes.get((at / 8) as usize..).and_then(<[u8]>::first_chunk)
    {
        return u64::from_le_bytes(*word) >> (at % 8) & ((1 << width) - 1);
    }
    let rest = bytes.get((at / 8) as usize..).unwrap_or_default();
    let word = rest.first_chunk().copied().unwrap_or_else(|| {
        let mut padded = [0; 16];
        padded[..rest.len()].copy_from_slice(rest);
        padded
    });
    (u128::from_le_bytes(word) >> (at % 8) & ((1 << width) - 1)) as u64
}

pub(crate) struct Hybrid<B> {
    bytes: B,
    width: u32,
    /// Where the next run starts.
    next_run: usize,
    /// How many values the present run has left.
    left: u64,
    /// The value that the run repeats. `None` if it is bit-packed.
    repeated: Option<u32>,
    /// Where the next bit-packed value starts.
    bit: u64,
}

impl<B: AsRef<[u8]>> Hybrid<B> {
    /// The width may be up to 32. With a width of 0, there are any number of zeros.
    pub(super) fn new(bytes: B, width: u32) -> Self {
        let left = if width == 0 { u64::MAX } else { 0 };
        Self { bytes, width, next_run: 0, left, repeated: Some(0), bit: 0 }
    }

    #[inline(never)]
    fn start_run(&mut self) -> Result<()> {
        let (bytes, width) = (self.bytes.as_ref(), u64::from(self.width));
        let ended = || damaged("a page has too few levels or indices");
        while self.left == 0 {
            let mut input = Reader::new(bytes.get(self.next_run..).unwrap_or_default());
            let header = input.varint().map_err(|_| ended())?;
            let (start, count) = (bytes.len() - input.rest.len(), header >> 1);
            self.bit = 8 * start as u64;
            if header & 1 == 1 {
                // Some writers leave out the padding of the last group of eight.
                let len = count.saturating_mul(width).min(input.rest.len() as u64);
                (self.left, self.repeated) = (8 * len / width, None);
                self.next_run = start + len as usize;
            } else {
                let len = width.div_ceil(8) as usize;
                let value = input.rest.get(..len).ok_or_else(ended)?;
                (self.left, self.repeated) = (count, Some(unpack(value, 0, 32) as u32));
                self.next_run = start + len;
            }
        }
        Ok(())
    }

    /// The next value, and how often it is known to come in a row.
    #[inline(always)]
    pub(crate) fn peek(&mut self) -> Result<(u32, u64)> {
        if self.left == 0 {
            self.start_run()?;
        }
        Ok(match self.repeated {
            Some(value) => (value, self.left),
            None => (unpack(self.bytes.as_ref(), self.bit, self.width) as u32, 1),
        })
    }

    /// Moves past values of the present run.
    #[inline]
    pub(crate) fn advance(&mut self, count: u64) {
        self.left -= count;
        self.bit += count * u64::from(self.width);
    }

    #[inline(always)]
    pub(crate) fn read(&mut self) -> Result<u32> {
        let (value, _) = self.peek()?;
        self.advance(1);
        Ok(value)
    }

    #[inline]
    pub(super) fn skip(&mut self, mut count: u64) -> Result<()> {
        while count > self.left {
            count -= std::mem::take(&mut self.left);
            self.start_run()?;
        }
        self.advance(count);
        Ok(())
    }

    /// Moves past `count` values, and returns how many of them are `wanted`.
    #[inline]
    pub(crate) fn count(&mut self, mut count: u64, wanted: u8) -> Result<u64> {
        let mut found = 0;
        while count > 0 {
            let (value, repeats) = self.peek()?;
            let repeats = repeats.min(count);
            self.advance(repeats);
            found += if value == u32::from(wanted) { repeats } else { 0 };
            count -= repeats;
        }
        Ok(found)
    }
}
