//! Recognises the binary formats that can be sampled, and finds their dialects.

use byteorder::{ByteOrder, LE};
use drawlot_core::settings::Hints;
use drawlot_core::{Error, Format, Result};

use crate::binary::{ArrayHeader, BamHeader, BinaryHeader};
use crate::records::Dialect;
use crate::records::tar_member::{BLOCK, Member, Role};

/// How much of a file's front shows whether it has such a format.
pub(super) const FRONT: usize = 4096;

/// The file's format, if it is binary. A signature counts for more than a name does, except that of
/// a format of vectors, which has none.
pub(super) fn format(front: &[u8], hints: &Hints) -> Option<Format> {
    let named = hints.format.filter(|&format| format.is_binary());
    if hints.is_format_given
        || hints.zero_terminated
        || named.and_then(Format::element_bytes).is_some()
    {
        return named;
    }
    let is_text = front.contains(&b'\n') && !front.contains(&0);
    match front {
        _ if front.starts_with(BamHeader::SIGNATURE) => Some(Format::Bam),
        _ if front.starts_with(ArrayHeader::NPY_SIGNATURE) => Some(Format::Npy),
        _ if starts_as_tar(front) => Some(Format::Tar),
        _ => named.filter(|_| !is_text),
    }
}

fn starts_as_tar(front: &[u8]) -> bool {
    match Member::parse(front) {
        // Only the two blocks of an empty archive are told from other zeros.
        Ok(Some(member)) => member.role != Role::End || front == [0; 2 * BLOCK],
        _ => crate::records::tar_member::has_signature(front) && front[..257].contains(&0),
    }
}

/// The dialect of a file that starts with `front`. `None` if that ends within the header.
pub(super) fn dialect(format: Format, front: &[u8]) -> Result<Option<Dialect>> {
    let Some((header, len)) = BinaryHeader::parse(format, front)? else { return Ok(None) };
    let dialect = Dialect { header_bytes: len as u64, ..Dialect::plain(format) };
    Ok(match (header, format.element_bytes()) {
        (BinaryHeader::Bam(bam), _) => {
            Some(Dialect { columns: bam.references().count() as u32, ..dialect })
        }
        (BinaryHeader::Array(array), _) => {
            Some(Dialect { record_size: array.row_bytes, ..dialect })
        }
        (BinaryHeader::None, None) => (!front.is_empty()).then_some(dialect),
        // A file with no vectors shows no dimension, and any will do.
        (BinaryHeader::None, Some(element)) => match front.get(..4).map_or(1, LE::read_i32) {
            dimension @ 1.. => {
                Some(Dialect { record_size: 4 + dimension as u64 * element, ..dialect })
            }
            other => {
                return Err(Error::data(format!(
                    "its first vector has the dimension {other}, so it is no {format}"
                )));
            }
        },
    })
}
