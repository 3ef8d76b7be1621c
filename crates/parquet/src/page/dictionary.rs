//! The dictionary of a column chunk, in memory if there is room, and otherwise on disk.

use std::io::Write;

use drawlot_blocks::{Offset, Permit, Spool};
use drawlot_core::Result;
use drawlot_core::runtime::Run;

use super::decoded::{Decoded, Decompress};
use super::memory::PageMemory;
use crate::damage::damaged;
use crate::spill::SharedSpill;
use crate::table::Leaf;

/// The PLAIN values. After byte arrays come the offsets at which each starts and the last ends.
pub(crate) struct Dictionary {
    store: Store,
    count: u32,
    width: Option<usize>,
    /// The length of the values, and of the offsets too.
    values_len: u64,
    len: u64,
}

enum Store {
    Memory { bytes: Vec<u8>, _permit: Option<Permit> },
    Spilled { spill: SharedSpill, start: u64 },
}

impl Dictionary {
    pub(super) fn read(
        (run, memory): (&Run, &PageMemory<'_>),
        spill: &SharedSpill,
        bytes: &mut Decoded<impl Decompress>,
        (leaf, count): (&Leaf, u32),
    ) -> Result<Self> {
        let (width, most) = (leaf.width, bytes.left());
        bytes.check_holds(u64::from(count) * width.unwrap_or(4) as u64)?;
        let offsets_len = if width.is_none() { 4 * (u64::from(count) + 1) } else { 0 };
        memory.reserve(offsets_len, "a dictionary")?;
        let (store, len) = match run.dictionaries.try_acquire((most + offsets_len) as usize) {
            Some(permit) => {
                let mut held = Vec::with_capacity((most + offsets_len) as usize);
                copy_values(bytes, (width, count), &mut held)?;
                let len = held.len() as u64;
                (Store::Memory { bytes: held, _permit: Some(permit) }, len)
            }
            None => {
                let place =
                    spill.append(|out: &mut Spool| copy_values(bytes, (width, count), out))?;
                (
                    Store::Spilled { spill: spill.clone(), start: place.start },
                    place.end - place.start,
                )
            }
        };
        Ok(Self { store, count, width, values_len: len - offsets_len, len })
    }

    /// A copy in memory, if this one is on disk, and copying is quicker than `lookups` reads of it.
    pub(super) fn loaded_for(&self, lookups: u64, memory: &PageMemory<'_>) -> Result<Option<Self>> {
        let is_worth_it = self.len < lookups * 4096 && memory.has_room_for(2 * self.len);
        if matches!(self.store, Store::Memory { .. }) || !is_worth_it {
            return Ok(None);
        }
        memory.reserve(self.len, "a dictionary")?;
        let mut bytes = Vec::new();
        self.append(0, self.len, &mut bytes)?;
        Ok(Some(Self { store: Store::Memory { bytes, _permit: None }, ..*self }))
    }

    /// Where the value with this index starts, and its length.
    #[inline(always)]
    pub(super) fn find(&self, index: u32) -> Result<(u64, u64)> {
        if index >= self.count {
            return Err(damaged("a page refers to a value that its dictionary lacks"));
        } else if let Some(width) = self.width {
            return Ok((u64::from(index) * width as u64, width as u64));
        }
        let (at, mut pair) = (self.values_len + 4 * u64::from(index), [0; 8]);
        match &self.store {
            Store::Memory { bytes, .. } => pair.copy_from_slice(&bytes[at as usize..][..8]),
            Store::Spilled { spill, start } => spill.read_at(Offset(start + at), &mut pair)?,
        }
        let pair = u64::from_le_bytes(pair);
        let (start, end) = (pair & u64::from(u32::MAX), pair >> 32);
        Ok((start, end - start))
    }

    #[inline(always)]
    pub(super) fn append(&self, at: u64, len: u64, out: &mut Vec<u8>) -> Result<()> {
        match &self.store {
            Store::Memory { bytes, .. } => {
                let (rest, end) = (&bytes[at as usize..], out.len() + len as usize);
                // A copy of a fixed length takes no call, which would cost more than a short value.
                match rest.first_chunk::<16>().filter(|_| len <= 16) {
                    Some(more) => out.extend_from_slice(more),
                    None => out.extend_from_slice(&rest[..len as usize]),
                }
                out.truncate(end);
                Ok(())
            }
            Store::Spilled { spill, start } => {
                let old_len = out.len();
                out.resize(old_len + len as usize, 0);
                spill.read_at(Offset(start + at), &mut out[old_len..])
            }
        }
    }
}

fn copy_values(
    bytes: &mut Decoded<impl Decompress>,
    (width, count): (Option<usize>, u32),
    out: &mut impl Write,
) -> Result<()> {
    fn copy(bytes: &mut Decoded<impl Decompress>, len: u64, out: &mut impl Write) -> Result<()> {
        let mut written = Ok(());
        bytes.take(len, |part| {
            if written.is_ok() {
                written = out.write_all(part);
            }
        })?;
        Ok(written?)
    }
    if let Some(width) = width {
        return copy(bytes, u64::from(count) * width as u64, out);
    }
    let mut offsets = vec![0; 4];
    for _ in 0..count {
        let len = bytes.u32()?;
        out.write_all(&len.to_le_bytes())?;
        copy(bytes, len.into(), out)?;
        offsets.extend((bytes.position() as u32).to_le_bytes());
    }
    Ok(out.write_all(&offsets)?)
}
