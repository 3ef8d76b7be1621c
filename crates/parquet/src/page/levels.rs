//! The levels of a data page, which say where its rows start and which of its values are null.

use drawlot_core::Result;

use super::decoded::{Decoded, Decompress};
use super::hybrid::Hybrid;
use super::memory::PageMemory;
use crate::damage::damaged;
use crate::metadata::{Encoding, put_varint};
use crate::table::Leaf;

/// Both kinds are in the hybrid encoding. A kind that the leaf does not have is empty.
#[derive(Default)]
pub(crate) struct Levels {
    /// How many there are of each kind.
    pub(crate) count: u64,
    pub(super) repetition: Vec<u8>,
    pub(super) definition: Vec<u8>,
}

fn bits_for(max_level: u8) -> u32 {
    u8::BITS - max_level.leading_zeros()
}

impl Levels {
    pub(crate) fn repetitions(&self, leaf: &Leaf) -> Hybrid<&[u8]> {
        Hybrid::new(&self.repetition, bits_for(leaf.max_repetition))
    }

    pub(crate) fn definitions(&self, leaf: &Leaf) -> Hybrid<&[u8]> {
        Hybrid::new(&self.definition, bits_for(leaf.max_definition))
    }

    /// How many rows start in the page.
    pub(crate) fn rows(&self, leaf: &Leaf) -> Result<u64> {
        self.repetitions(leaf).count(self.count, 0)
    }

    /// Whether the page starts within a row.
    pub(crate) fn continues_row(&self, leaf: &Leaf) -> Result<bool> {
        Ok(self.count > 0 && self.repetitions(leaf).read()? != 0)
    }

    /// How many values are not null.
    pub(crate) fn present(&self, leaf: &Leaf) -> Result<u64> {
        self.definitions(leaf).count(self.count, leaf.max_definition)
    }
}

/// Reads `count` levels of one kind from the front of a version 1 page.
pub(super) fn read_version1(
    bytes: &mut Decoded<impl Decompress>,
    (count, max_level): (u64, u8),
    encoding: Encoding,
    memory: &PageMemory<'_>,
) -> Result<Vec<u8>> {
    let (width, mut levels) = (u64::from(bits_for(max_level)), Vec::new());
    let len = match encoding {
        _ if width == 0 => return Ok(levels),
        Encoding::RLE => bytes.u32()?.into(),
        Encoding::BIT_PACKED => (count * width).div_ceil(8),
        _ => return Err(damaged("a page's levels have an unknown encoding")),
    };
    bytes.check_holds(len)?;
    memory.reserve(len, "a page")?;
    levels.reserve_exact(len as usize);
    bytes.append(len, &mut levels)?;
    if encoding == Encoding::RLE {
        return Ok(levels);
    }
    // This old encoding has each level's highest bit first. It becomes one run of the hybrid.
    let mut run = Vec::new();
    put_varint(&mut run, count.div_ceil(8) << 1 | 1);
    let start = run.len();
    run.resize(start + levels.len(), 0);
    for from in 0..count * width {
        let bit = levels[(from / 8) as usize] >> (7 - from % 8) & 1;
        let to = from - from % width + (width - 1 - from % width);
        run[start + (to / 8) as usize] |= bit << (to % 8);
    }
    Ok(run)
}
