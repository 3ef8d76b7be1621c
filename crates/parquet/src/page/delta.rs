//! DELTA_BINARY_PACKED, which stores integers, and the lengths of the two other delta encodings.

use drawlot_core::Result;

use super::decoded::{Decoded, Decompress};
use super::hybrid::unpack;
use super::memory::PageMemory;
use crate::damage::damaged;
use crate::metadata::unzigzag;

/// Writers use blocks of 128 to 2,048 values.
const LARGEST_BLOCK: u64 = 1 << 16;

/// The differences between values come in blocks. A block has its least difference, and then
/// *miniblocks*, each of which packs the excess over that in a width of its own.
pub(super) struct Deltas {
    /// How many values are still to come, and the one before them, or else the first.
    left: u64,
    last: i64,
    is_at_first: bool,
    miniblocks: u64,
    miniblock_len: u64,
    least: i64,
    /// The widths of the block's later miniblocks, the next one last.
    widths: Vec<u8>,
    /// The present miniblock, its width, and how many of its values have been read.
    packed: Vec<u8>,
    width: u32,
    read: u64,
}

impl Deltas {
    pub(super) fn open(bytes: &mut Decoded<impl Decompress>) -> Result<Self> {
        let (block_len, miniblocks, left) = (bytes.varint()?, bytes.varint()?, bytes.varint()?);
        let miniblock_len = block_len.checked_div(miniblocks).unwrap_or(0);
        if block_len > LARGEST_BLOCK || miniblock_len == 0 || miniblock_len % 8 != 0 {
            return Err(damaged("a page has blocks of differences of an impossible size"));
        }
        Ok(Self {
            left,
            last: unzigzag(bytes.varint()?),
            is_at_first: true,
            miniblocks,
            miniblock_len,
            least: 0,
            widths: Vec::new(),
            packed: Vec::new(),
            width: 0,
            read: miniblock_len,
        })
    }

    /// The next value. For a 32-bit column, only its low half counts.
    #[inline]
    pub(super) fn read(&mut self, bytes: &mut Decoded<impl Decompress>) -> Result<i64> {
        self.left = self.left.checked_sub(1).ok_or_else(|| damaged("a page has too few values"))?;
        if std::mem::take(&mut self.is_at_first) {
            return Ok(self.last);
        } else if self.read == self.miniblock_len {
            self.start_miniblock(bytes)?;
        }
        let excess = unpack(&self.packed, self.read * u64::from(self.width), self.width);
        self.read += 1;
        self.last = self.last.wrapping_add(self.least).wrapping_add(excess as i64);
        Ok(self.last)
    }

    fn start_miniblock(&mut self, bytes: &mut Decoded<impl Decompress>) -> Result<()> {
        if self.widths.is_empty() {
            self.least = unzigzag(bytes.varint()?);
            bytes.append(self.miniblocks, &mut self.widths)?;
            self.widths.reverse();
        }
        let width = self.widths.pop().filter(|&width| width <= 64);
        let width = u64::from(width.ok_or_else(|| damaged("a page's differences are too wide"))?);
        // Some writers leave out the padding at the end of a page.
        let needed = ((self.left + 1).min(self.miniblock_len) * width).div_ceil(8);
        let len = (self.miniblock_len * width / 8).min(bytes.left()).max(needed);
        (self.width, self.read) = (width as u32, 0);
        self.packed.clear();
        bytes.append(len, &mut self.packed)
    }
}

/// Reads all the lengths that stand before the bytes of `count` byte arrays.
pub(super) fn read_lengths(
    bytes: &mut Decoded<impl Decompress>,
    count: u64,
    memory: &PageMemory<'_>,
) -> Result<std::vec::IntoIter<u32>> {
    let mut deltas = Deltas::open(bytes)?;
    if deltas.left != count {
        return Err(damaged("a page has another number of lengths than of values"));
    }
    memory.reserve(4 * count, "a page")?;
    let lengths = (0..count).map(|_| Ok(deltas.read(bytes)? as u32));
    lengths.collect::<Result<Vec<_>>>().map(Vec::into_iter)
}
