//! What SAM says of mates and of order.

use drawlot_core::source::Alignment;

use crate::records::{Encoding, narrow};

/// The bits of FLAG that say that the read has a mate, and that it is the first or the last read.
const PAIRED: u16 = 0x1;
const FIRST: u16 = 0x40;
const LAST: u16 = 0x80;

/// Reads QNAME and FLAG from the front of a line. A FLAG that is no number counts as 0.
pub(super) fn read_alignment(line: &[u8], alignment: &mut Alignment) {
    let mut fields = line.split(|byte| b"\t\r\n".contains(byte));
    fields.next().unwrap_or_default().clone_into(&mut alignment.name);
    let flag = fields.next().and_then(|flag| str::from_utf8(flag).ok()?.parse().ok());
    read_flag(flag.unwrap_or(0), alignment);
}

pub(super) fn read_flag(flag: u16, alignment: &mut Alignment) {
    alignment.has_mate = flag & PAIRED != 0;
    alignment.is_first = match flag & (FIRST | LAST) {
        FIRST if alignment.has_mate => Some(true),
        LAST if alignment.has_mate => Some(false),
        _ => None,
    };
}

/// The header for records in random order. Its `@HD` line says `SO:unsorted` if it named an order,
/// and loses any grouping (`GO`) and order within the sort (`SS`).
pub(super) fn unsorted(header: &[u8], encoding: Encoding) -> Vec<u8> {
    let (text, width) = (narrow(header, encoding), encoding.width());
    let (mut rewritten, mut at, mut is_in_hd) = (Vec::with_capacity(header.len()), 0, false);
    // Each piece is one field, with the tab or the line end before it.
    for piece in text.chunk_by(|_, next| !b"\t\r\n".contains(next)) {
        if !piece.starts_with(b"\t") {
            // A byte-order mark may stand before the first line.
            is_in_hd = piece.ends_with(b"@HD");
        }
        let claims_order = is_in_hd && !matches!(piece, b"\tSO:unknown" | b"\tGO:none");
        match piece {
            [b'\t', b'S', b'O', b':', ..] if claims_order => {
                rewritten.extend(encoding.encode(b"\tSO:unsorted"));
            }
            [b'\t', b'G', b'O', b':', ..] | [b'\t', b'S', b'S', b':', ..] if claims_order => {}
            _ => rewritten.extend(&header[at * width..][..piece.len() * width]),
        }
        at += piece.len();
    }
    rewritten
}
