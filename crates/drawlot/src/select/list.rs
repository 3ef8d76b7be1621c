//! Lists of ranks that spill to disk, so that a later step can read them again.

use std::io::{BufRead, BufReader, Write};

use byteorder::{ByteOrder, LE};
use drawlot_blocks::{Device, DeviceReader, Io, Offset, Sorter, Spool};
use drawlot_core::records::Picks;
use drawlot_positions::Rank;

use crate::Result;

const ENTRY: usize = 16;

#[inline]
fn encode(rank: Rank) -> [u8; ENTRY] {
    rank.as_number().to_le_bytes()
}

#[inline]
pub(super) fn decode(bytes: &[u8; ENTRY]) -> Rank {
    Rank { position: LE::read_u64(bytes), key: LE::read_u64(&bytes[8..]) }
}

#[inline]
pub(super) fn read_array<const N: usize>(reader: &mut impl BufRead) -> std::io::Result<[u8; N]> {
    if let Some(&bytes) = reader.fill_buf()?.first_chunk() {
        reader.consume(N);
        return Ok(bytes);
    }
    let mut bytes = [0; N];
    reader.read_exact(&mut bytes).map(|()| bytes)
}

/// A list of ranks that is still being written.
pub(crate) struct RankLog(Spool);

impl RankLog {
    pub(crate) fn new(io: &Io, memory: usize) -> Self {
        Self(Spool::new(io, memory))
    }

    pub(crate) fn len(&self) -> u64 {
        self.0.len() / ENTRY as u64
    }

    #[inline]
    pub(crate) fn push(&mut self, rank: Rank) -> Result<()> {
        Ok(self.0.write_all(&encode(rank))?)
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    pub(super) fn reader(&self) -> impl BufRead {
        self.0.reader(Offset(0)..Offset(self.0.len()))
    }

    /// Visits the first `count` ranks.
    pub(super) fn for_each(
        &self,
        count: u64,
        mut visit: impl FnMut(Rank) -> Result<()>,
    ) -> Result<()> {
        let mut reader = self.0.reader(Offset(0)..Offset(count * ENTRY as u64));
        loop {
            let buffered = reader.fill_buf()?;
            let (entries, rest) = buffered.as_chunks::<ENTRY>();
            entries.iter().try_for_each(|entry| visit(decode(entry)))?;
            let (used, is_split) = (entries.len() * ENTRY, !rest.is_empty());
            reader.consume(used);
            if is_split {
                visit(decode(&read_array(&mut reader)?))?;
            } else if used == 0 {
                return Ok(());
            }
        }
    }

    /// The ranks, which must have been pushed in position order.
    pub(crate) fn into_list(self) -> Result<RankList> {
        Ok(RankList(self.0.into_device("the list of picks")?))
    }
}

/// What a selection within groups has drawn.
pub(crate) struct Draws {
    pub(crate) ranks: RankList,
    /// If the output needs them, it has the same positions, each with the bits of its `_weight` as its key.
    pub(crate) weights: RankList,
}

/// Ranks in position order.
#[derive(Clone)]
pub(crate) struct RankList(Device);

impl RankList {
    /// Lists a sorter's `[position, key]` entries in an empty `log`.
    pub(crate) fn sorted(sorter: Sorter<2>, mut log: RankLog) -> Result<Self> {
        let mut sorted = sorter.finish()?;
        while let Some([position, key]) = sorted.next_key()? {
            log.push(Rank { key, position })?;
        }
        log.into_list()
    }

    pub(crate) fn len(&self) -> u64 {
        self.0.len() / ENTRY as u64
    }

    pub(crate) fn picks(&self) -> Box<dyn Picks> {
        let reader = self.0.reader(Offset(0)..Offset(self.0.len()));
        let capacity = self.0.len().min(64 << 10) as usize;
        Box::new(ListPicks {
            reader: BufReader::with_capacity(capacity, reader),
            left: self.len(),
            held: None,
        })
    }
}

struct ListPicks {
    reader: BufReader<DeviceReader>,
    left: u64,
    held: Option<Rank>,
}

impl Picks for ListPicks {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        if self.held.is_none() && self.left > 0 {
            let entry = read_array(&mut self.reader)?;
            (self.held, self.left) = (Some(decode(&entry)), self.left - 1);
        }
        Ok(self.held.take_if(|rank| rank.position < end))
    }
}
