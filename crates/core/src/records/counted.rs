//! Bytes that follow their length, which takes four bytes with the lowest first.

use byteorder::{LE, ReadBytesExt};

pub fn put_counted(out: &mut Vec<u8>, bytes: &[u8]) {
    out.extend((bytes.len() as u32).to_le_bytes());
    out.extend(bytes);
}

/// Splits them off the front of `rest`. `None` if it is too short.
pub fn take_counted<'a>(rest: &mut &'a [u8]) -> Option<&'a [u8]> {
    let len = rest.read_u32::<LE>().ok()?;
    rest.split_off(..len as usize)
}
