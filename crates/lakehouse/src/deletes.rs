//! The deleted rows of one data file, which are read only when they are needed.

use std::io::Read;
use std::ops::Range;

use byteorder::{BE, ByteOrder};
use drawlot_blocks::Offset;
use drawlot_core::Result;
use drawlot_core::runtime::Run;
use roaring::RoaringTreemap;
use serde::{Deserialize, Serialize};

use crate::damaged;
use crate::locations::FileName;
use crate::snapshot::{DataFile, Details, Snapshot};

/// What the bitmap of a deletion vector starts with.
const VECTOR_MAGIC: [u8; 4] = [0xd1, 0xd3, 0x39, 0x64];

/// In a file, a vector has its length before it and its checksum after it, which take this many bytes.
pub(crate) const VECTOR_FRAME: u64 = 8;

/// Where a bitmap of some deleted rows lies.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum Deletes {
    /// In these bytes of a file of the table.
    Vector(FileName, Range<u64>),
    /// In these of the snapshot's details.
    Listed(Range<u64>),
}

impl Deletes {
    /// Adds these `rows` to the `details`.
    pub(crate) fn listed(rows: &RoaringTreemap, details: &mut Details) -> Result<Self> {
        let mut bytes = Vec::new();
        rows.serialize_into(&mut bytes)?;
        details.add(&bytes).map(Self::Listed)
    }
}

impl Snapshot {
    /// Adds to the deleted `rows` of the file with this number. Its count of them stays as it is.
    pub(crate) fn delete(&mut self, file: usize, rows: &RoaringTreemap) -> Result<()> {
        self.files[file].deletes.push(Deletes::listed(rows, &mut self.details)?);
        Ok(())
    }

    pub(crate) fn deleted_rows(&self, run: &Run, file: &DataFile) -> Result<RoaringTreemap> {
        let mut all = RoaringTreemap::new();
        for deletes in &file.deletes {
            all |= match deletes {
                Deletes::Listed(place) => {
                    RoaringTreemap::deserialize_from(&self.details.get(place)?[..])?
                }
                Deletes::Vector(name, place) => {
                    let (device, mut bytes) =
                        (self.locations.open(run, name)?.device(&run.io)?, Vec::new());
                    let [start, end] =
                        [place.start, place.end].map(|at| Offset(at.min(device.len())));
                    device.reader(start..end).read_to_end(&mut bytes)?;
                    parse_vector(&bytes).ok_or_else(|| {
                        damaged("a deletion vector is cut short, or fails its checksum")
                            .in_file(device.name())
                    })?
                }
            };
        }
        match all.max() {
            Some(last) if last >= file.rows => {
                Err(self.damaged_at(file, format_args!("it deletes row {last} of {}", file.rows)))
            }
            _ => Ok(all),
        }
    }
}

/// The rows of a vector with its [frame](VECTOR_FRAME).
fn parse_vector(bytes: &[u8]) -> Option<RoaringTreemap> {
    let (len, rest) = bytes.split_first_chunk::<4>()?;
    let (body, checksum) = rest.split_last_chunk::<4>()?;
    let is_sound =
        BE::read_u32(len) as usize == body.len() && BE::read_u32(checksum) == crc32fast::hash(body);
    is_sound.then(|| parse_bitmap(body))?
}

/// The rows of a vector without that.
pub(crate) fn parse_bitmap(bytes: &[u8]) -> Option<RoaringTreemap> {
    RoaringTreemap::deserialize_from(bytes.strip_prefix(&VECTOR_MAGIC)?).ok()
}
