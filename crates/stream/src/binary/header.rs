//! What a binary file says before its records.

use drawlot_core::{Format, Result};

use super::{ArrayHeader, BamHeader};

pub(crate) enum BinaryHeader {
    /// The format is text, or has no header.
    None,
    Bam(BamHeader),
    Array(ArrayHeader),
}

impl BinaryHeader {
    /// The header that `front` starts with, and its length. `None` if `front` ends before it does.
    pub(crate) fn parse(format: Format, front: &[u8]) -> Result<Option<(Self, usize)>> {
        let array = |(header, len)| (Self::Array(header), len);
        Ok(match format {
            Format::Bam => BamHeader::parse(front)?.map(|(header, len)| (Self::Bam(header), len)),
            Format::Npy => ArrayHeader::parse_npy(front)?.map(array),
            Format::Fbin | Format::U8bin | Format::I8bin => {
                ArrayHeader::parse_bin(format, front)?.map(array)
            }
            _ => Some((Self::None, 0)),
        })
    }

    /// How many records it says there are.
    pub(crate) fn records(&self) -> Option<u64> {
        if let Self::Array(array) = self { Some(array.rows) } else { None }
    }
}
