//! What stands around the deflate blocks of a gzip member: its header and its trailer.

use crc32fast::Hasher;

use super::bits::{BitReader, Halt};

/// The flags of the header's optional fields, in the order of those fields.
const EXTRA: u8 = 4;
const NAME: u8 = 8;
const COMMENT: u8 = 16;
const HEADER_CRC: u8 = 2;
const RESERVED: u8 = 0xe0;
const FIXED_LEN: usize = 10;

/// A header that is being read.
#[derive(Default)]
pub(super) struct Header {
    /// How many of its fixed bytes have been read, and the flags of the fields that are still to come.
    fixed: usize,
    flags: u8,
    extra_left: Option<u32>,
    crc: Hasher,
}

impl Header {
    fn take(&mut self, reader: &mut BitReader<'_>, bytes: usize) -> Result<u32, Halt> {
        let number = reader.take(8 * bytes as u32)?;
        self.crc.update(&number.to_le_bytes()[..bytes]);
        Ok(number)
    }

    /// Reads the rest of it. If that needs more input, it can be called again.
    pub(super) fn read(&mut self, reader: &mut BitReader<'_>) -> Result<(), Halt> {
        while self.fixed < FIXED_LEN {
            let [first, second, ..] = self.take(reader, 2)?.to_le_bytes();
            match self.fixed {
                0 if [first, second] != [0x1f, 0x8b] => {
                    return Err(Halt::Damage("it has no gzip header"));
                }
                2 if first != 8 || second & RESERVED != 0 => {
                    return Err(Halt::Damage("its header names an unknown method or flag"));
                }
                2 => self.flags = second,
                _ => {}
            }
            self.fixed += 2;
        }
        while self.flags & EXTRA != 0 {
            match self.extra_left {
                None => self.extra_left = Some(self.take(reader, 2)?),
                Some(0) => self.flags &= !EXTRA,
                Some(left) => self.extra_left = self.take(reader, 1).map(|_| Some(left - 1))?,
            }
        }
        for text in [NAME, COMMENT] {
            while self.flags & text != 0 && self.take(reader, 1)? != 0 {}
            self.flags &= !text;
        }
        if self.flags & HEADER_CRC != 0 && reader.take(16)? != self.crc.clone().finalize() & 0xffff
        {
            return Err(Halt::Damage("its header fails its checksum"));
        }
        Ok(())
    }
}

/// What a trailer should say of the bytes that have been decoded.
#[derive(Default)]
pub(super) struct Sums {
    crc: Hasher,
    len: u32,
}

impl Sums {
    pub(super) fn add(&mut self, decoded: &[u8]) {
        self.crc.update(decoded);
        self.len = self.len.wrapping_add(decoded.len() as u32);
    }

    pub(super) fn check_crc(&self, stated: u32) -> Result<(), Halt> {
        (stated == self.crc.clone().finalize())
            .then_some(())
            .ok_or(Halt::Damage("it fails its checksum"))
    }

    pub(super) fn check_len(&self, stated: u32) -> Result<(), Halt> {
        (stated == self.len)
            .then_some(())
            .ok_or(Halt::Damage("its length is not the one that it states"))
    }
}
