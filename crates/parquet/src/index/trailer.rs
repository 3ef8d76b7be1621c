//! The end of an index, which says what file it describes. A catalog keeps it in the file's summary.

use byteorder::{ByteOrder, LE};
use drawlot_blocks::{Device, Offset};
use drawlot_core::{Error, Result};
use xxhash_rust::xxh3::xxh3_64;

use super::page_table::DIRECTORY_ENTRY;
use crate::outline::Outline;

const MAGIC: &[u8; 8] = b"DLXparqt";
const VERSION: u32 = 1;
const WORDS: usize = 14;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Trailer {
    /// The size, the time and the spot hash of the data file.
    pub(crate) size: u64,
    pub(crate) modified: i128,
    pub(crate) spot_hash: u64,
    pub(crate) outline: Outline,
    /// The stored size of the pages that have entry points.
    pub(crate) entered: u64,
    /// A hash of the checksums of all the file's pages.
    pub(super) data_hash: u64,
    /// The length and the hash of all that comes before the trailer.
    pub(crate) body_len: u64,
    pub(super) body_hash: u64,
}

/// The two parts of a catalog's summary: any sizes of columns, and the trailer.
pub(crate) fn split_summary(summary: &[u8]) -> (&[u8], &[u8]) {
    summary.split_at(summary.len().saturating_sub(Trailer::LEN))
}

pub(super) fn damaged(what: &str) -> Error {
    Error::index(format!("is damaged ({what})"))
}

impl Trailer {
    /// The words, their checksum, the version and the magic.
    pub(crate) const LEN: usize = 8 * WORDS + 20;

    /// Whether these bytes are meant as a trailer.
    pub(crate) fn is_one(bytes: &[u8]) -> bool {
        bytes.len() == Self::LEN && bytes.ends_with(MAGIC)
    }

    /// Where the directory starts.
    pub(super) fn directory(&self) -> u64 {
        self.body_len - self.outline.chunks * DIRECTORY_ENTRY
    }

    pub(crate) fn encode(&self) -> Vec<u8> {
        let Outline { footer_hash, rows, groups, chunks, stored, decoded } = self.outline;
        let file = [self.size, self.modified as u64, (self.modified >> 64) as u64, self.spot_hash];
        let outline = [footer_hash, rows, groups, chunks, stored, decoded];
        let index = [self.entered, self.data_hash, self.body_len, self.body_hash];
        let words = file.into_iter().chain(outline).chain(index);
        let words: Vec<u8> = words.flat_map(u64::to_le_bytes).collect();
        [&words, &xxh3_64(&words).to_le_bytes()[..], &VERSION.to_le_bytes(), MAGIC].concat()
    }

    pub(crate) fn parse(bytes: &[u8]) -> Result<Self> {
        if !Self::is_one(bytes) {
            return Err(damaged("it is cut short, or is no index of a Parquet file"));
        }
        let (front, end) = bytes.split_at(8 * WORDS);
        match LE::read_u32(&end[8..]) {
            later if later > VERSION => {
                return Err(Error::index(format!("is of a later version ({later})")));
            }
            VERSION if LE::read_u64(end) == xxh3_64(front) => {}
            _ => return Err(damaged("it fails its checksum")),
        }
        let mut words = [0; WORDS];
        LE::read_u64_into(front, &mut words);
        let [size, low, high, spot_hash, footer_hash, rows, groups, chunks, rest @ ..] = words;
        let [stored, decoded, entered, data_hash, body_len, body_hash] = rest;
        let is_huge = [rows, stored, decoded, body_len].iter().any(|&number| number > 1 << 46);
        if is_huge || chunks > body_len / DIRECTORY_ENTRY {
            return Err(damaged("its trailer makes no sense"));
        }
        let outline = Outline { footer_hash, rows, groups, chunks, stored, decoded };
        let modified = i128::from(high as i64) << 64 | i128::from(low);
        Ok(Self { size, modified, spot_hash, outline, entered, data_hash, body_len, body_hash })
    }

    pub(super) fn read(index: &Device) -> Result<Self> {
        let mut bytes = vec![0; index.len().min(Self::LEN as u64) as usize];
        let start = index.len() - bytes.len() as u64;
        index.read_at(Offset(start), &mut bytes)?;
        let trailer = Self::parse(&bytes)?;
        if trailer.body_len == start {
            Ok(trailer)
        } else {
            Err(damaged("it has the wrong length"))
        }
    }
}
