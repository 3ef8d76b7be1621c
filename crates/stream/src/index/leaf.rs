//! A leaf page of the record tree. For each of a run of blocks, it says how many records start in
//! the block and where the first does, in as few bits as that run needs.

use byteorder::{ByteOrder, LE};
use drawlot_blocks::{Block, Offset};
use drawlot_core::records::RecordNo;

use super::pages::BODY;

const HEADER: usize = 24;
/// The most blocks in a leaf, which bounds the time of one lookup.
const MAX_ENTRIES: u64 = 4096;

/// The records that start in one block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Segment {
    pub(crate) first: RecordNo,
    pub(crate) records: u64,
    /// Where the first of them starts.
    pub(crate) start: Offset,
    /// Where the next record after them starts, or the data ends.
    pub(crate) end: Offset,
}

fn bits(value: u64) -> u32 {
    u64::BITS - value.leading_zeros()
}

pub(crate) struct LeafWriter {
    block_size: u64,
    first_block: Block,
    /// For each block, the number of records that start in it and the offset of the first.
    entries: Vec<[u32; 2]>,
    /// The smallest and the largest count, and the largest offset. They decide the width of an
    /// entry.
    fewest: u64,
    most: u64,
    furthest: u64,
}

impl LeafWriter {
    /// A leaf that starts with the block that holds `start`.
    pub(crate) fn new(block_size: u64, start: Offset) -> Self {
        let first_block = start.block(block_size);
        Self {
            block_size,
            first_block,
            entries: Vec::new(),
            fewest: u64::MAX,
            most: 0,
            furthest: 0,
        }
    }

    /// Adds the block that holds `start`, in which `records` records start, the first at `start`.
    /// Returns false, and adds nothing, if the page would overflow.
    pub(crate) fn push(&mut self, start: Offset, records: u64) -> bool {
        let index = start.block(self.block_size).0 - self.first_block.0;
        let within = start.0 % self.block_size;
        let fewest = if index > self.entries.len() as u64 { 0 } else { self.fewest.min(records) };
        let (most, furthest) = (self.most.max(records), self.furthest.max(within));
        let stride = u64::from(bits(most - fewest) + bits(furthest));
        if index >= MAX_ENTRIES || (index + 1) * stride > 8 * (BODY - HEADER) as u64 {
            return false;
        }
        (self.fewest, self.most, self.furthest) = (fewest, most, furthest);
        self.entries.resize(index as usize, [0, 0]);
        self.entries.push([records as u32, within as u32]);
        true
    }

    /// The page's body. `end` is where the next record after this leaf starts.
    pub(crate) fn encode(&self, end: Offset) -> Vec<u8> {
        let (count_bits, offset_bits) = (bits(self.most - self.fewest), bits(self.furthest));
        let mut body = vec![0; BODY + 8];
        LE::write_u64_into(&[self.first_block.0, end.0], &mut body[..16]);
        LE::write_u32(&mut body[16..], self.fewest as u32);
        LE::write_u16(&mut body[20..], self.entries.len() as u16);
        (body[22], body[23]) = (count_bits as u8, offset_bits as u8);
        for (index, &[records, within]) in self.entries.iter().enumerate() {
            let entry = (u64::from(records) - self.fewest) | u64::from(within) << count_bits;
            let bit = index * (count_bits + offset_bits) as usize;
            let window = &mut body[HEADER + bit / 8..];
            LE::write_u64(window, LE::read_u64(window) | entry << (bit % 8));
        }
        body.truncate(BODY);
        body
    }
}

/// Walks forward through one leaf.
#[derive(Clone, Copy)]
pub(crate) struct LeafCursor {
    first_block: u64,
    end: Offset,
    fewest: u64,
    entries: usize,
    count_bits: u32,
    stride: usize,
    index: usize,
    /// The first record of entry `index`.
    pub(crate) record: RecordNo,
}

impl LeafCursor {
    /// A cursor at the start of a leaf whose first record is `record`. `None` if the leaf's header
    /// is invalid.
    pub(crate) fn new(body: &[u8], record: RecordNo) -> Option<Self> {
        let (count_bits, offset_bits) = (u32::from(body[22]), u32::from(body[23]));
        let stride = (count_bits + offset_bits) as usize;
        let entries = usize::from(LE::read_u16(&body[20..]));
        let fits = count_bits <= 25 && offset_bits <= 24 && entries * stride <= 8 * (BODY - HEADER);
        fits.then(|| Self {
            first_block: LE::read_u64(body),
            end: Offset(LE::read_u64(&body[8..])),
            fewest: LE::read_u32(&body[16..]).into(),
            entries,
            count_bits,
            stride,
            index: 0,
            record,
        })
    }

    /// The number of records that start in a block, and the offset of the first within it.
    #[inline]
    fn entry(&self, body: &[u8], index: usize) -> (u64, u64) {
        let bit = index * self.stride;
        let entry = LE::read_u64(&body[HEADER + bit / 8..]) >> (bit % 8) & ((1 << self.stride) - 1);
        (self.fewest + (entry & ((1 << self.count_bits) - 1)), entry >> self.count_bits)
    }

    fn start(&self, index: usize, within: u64, block_size: u64) -> Option<Offset> {
        let block = self.first_block.checked_add(index as u64).filter(|_| within < block_size)?;
        block.checked_mul(block_size).map(|start| Offset(start + within))
    }

    /// The segment that holds `wanted`, which must not lie behind the cursor.
    pub(crate) fn seek(
        &mut self,
        body: &[u8],
        wanted: RecordNo,
        block_size: u64,
    ) -> Option<Segment> {
        let (records, within) = loop {
            let entry = (self.index < self.entries).then(|| self.entry(body, self.index))?;
            if wanted.0 - self.record.0 < entry.0 {
                break entry;
            }
            self.record = self.record + entry.0;
            self.index += 1;
        };
        let later = (self.index + 1..self.entries).map(|index| (index, self.entry(body, index)));
        let end = match later.into_iter().find(|(_, (records, _))| *records > 0) {
            Some((index, (_, within))) => self.start(index, within, block_size)?,
            None => self.end,
        };
        let start = self.start(self.index, within, block_size)?;
        Some(Segment { first: self.record, records, start, end })
    }
}
