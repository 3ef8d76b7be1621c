//! A streaming decoder of gzip (RFC 1951 and 1952), which can stop and resume between deflate blocks.
//!
//! It is written here because one gzip member is decoded on one core, which sets the pace of its whole
//! run. zlib-rs has half the speed, libdeflate cannot stream, and ISA-L needs an assembler to build.

mod bits;
mod codes;
mod member;
mod symbols;
mod table;
#[cfg(test)]
mod tests;

use self::bits::{BitReader, Bits, Halt, low_bits};
use self::codes::Codes;
use self::member::{Header, Sums};
use self::symbols::{BUFFER, Decoded};
use super::WINDOW;
use super::step::{Fault, Step};

/// What comes next in the input.
enum Next {
    Header(Header),
    /// A block's header, at a boundary that has not been reported yet.
    Boundary,
    BlockHeader,
    StoredLength,
    /// This many bytes of a stored block.
    Stored(usize),
    Codes,
    Symbols,
    Crc,
    Length,
    Nothing,
}

pub(super) struct Inflate {
    next: Next,
    is_last_block: bool,
    bits: Bits,
    codes: Box<Codes>,
    decoded: Decoded,
    /// How many of the decoded bytes have been handed out. Decoding may run a match ahead of that.
    handed_out: usize,
    /// `None` if the member was entered in its middle, so that its trailer cannot be checked.
    sums: Option<Sums>,
    has_stopped_at_boundary: bool,
}

impl Inflate {
    /// A decoder that expects the start of a gzip member.
    pub(super) fn new() -> Self {
        Self {
            next: Next::Header(Header::default()),
            is_last_block: false,
            bits: Bits::default(),
            codes: Box::new(Codes::new()),
            decoded: Decoded::new(),
            handed_out: 0,
            sums: Some(Sums::default()),
            has_stopped_at_boundary: false,
        }
    }

    pub(super) fn start_member(&mut self) {
        self.resume(0, 0, &[]);
        (self.next, self.sums) = (Next::Header(Header::default()), Some(Sums::default()));
    }

    /// Prepares to decode from a deflate block that starts with the low `count` bits of `bits`.
    pub(super) fn resume(&mut self, count: u8, bits: u8, window: &[u8]) {
        let (count, window) = (count.min(8).into(), &window[window.len().saturating_sub(WINDOW)..]);
        self.bits = Bits { word: low_bits(bits.into(), count), count };
        self.decoded.bytes[..window.len()].copy_from_slice(window);
        (self.decoded.len, self.handed_out) = (window.len(), window.len());
        (self.next, self.sums, self.has_stopped_at_boundary) = (Next::BlockHeader, None, false);
    }

    /// Decodes some of `input` into `out`. With `by_block`, it also returns before each deflate block.
    pub(super) fn step(
        &mut self,
        input: &[u8],
        out: &mut [u8],
        by_block: bool,
    ) -> Result<Step, Fault> {
        let (mut reader, mut written, mut needs_input) =
            (BitReader { bits: self.bits, input, at: 0 }, 0, false);
        self.has_stopped_at_boundary = false;
        loop {
            written += self.hand_out(&mut out[written..]);
            if needs_input
                || self.handed_out < self.decoded.len
                || matches!(self.next, Next::Nothing)
            {
                break;
            } else if let Next::Boundary = self.next {
                (self.next, self.has_stopped_at_boundary) = (Next::BlockHeader, by_block);
                if by_block {
                    break;
                }
            }
            match self.advance(&mut reader, out.len() - written) {
                Ok(()) => reader.unread(),
                Err(Halt::NeedsInput) => needs_input = true,
                Err(Halt::Damage(why)) => {
                    reader.unread();
                    return Err(Fault::Damage(reader.at, why));
                }
            }
        }
        self.bits = reader.bits;
        Ok(Step { read: reader.at, written, is_end: matches!(self.next, Next::Nothing) })
    }

    fn hand_out(&mut self, out: &mut [u8]) -> usize {
        let len = out.len().min(self.decoded.len - self.handed_out);
        let bytes = &self.decoded.bytes[self.handed_out..][..len];
        out[..len].copy_from_slice(bytes);
        self.sums.iter_mut().for_each(|sums| sums.add(bytes));
        self.handed_out += len;
        len
    }

    /// Reads what comes next, or as much of it as gives a little more than the `wanted` bytes. All that
    /// has been decoded must have been handed out.
    fn advance(&mut self, reader: &mut BitReader<'_>, wanted: usize) -> Result<(), Halt> {
        let Self { decoded, codes, .. } = self;
        if decoded.len >= BUFFER {
            decoded.bytes.copy_within(decoded.len - WINDOW..decoded.len, 0);
            (decoded.len, self.handed_out) = (WINDOW, WINDOW);
        }
        let limit = BUFFER.min(decoded.len.saturating_add(wanted));
        let after_block = || if self.is_last_block { Next::Crc } else { Next::Boundary };
        self.next = match &mut self.next {
            Next::Header(header) => header.read(reader).map(|()| Next::Boundary)?,
            Next::Boundary | Next::BlockHeader => {
                let fields = reader.take(3)?;
                self.is_last_block = fields & 1 == 1;
                match fields >> 1 {
                    0 => Next::StoredLength,
                    1 => {
                        codes.use_fixed();
                        Next::Symbols
                    }
                    2 => {
                        codes.start_header();
                        Next::Codes
                    }
                    _ => return Err(Halt::Damage("a block is of an unknown type")),
                }
            }
            Next::StoredLength => {
                reader.align_to_byte();
                let lengths = reader.take(32)?;
                if lengths as u16 != !(lengths >> 16) as u16 {
                    return Err(Halt::Damage("a stored block contradicts its own length"));
                }
                Next::Stored(usize::from(lengths as u16))
            }
            Next::Stored(0) => after_block(),
            Next::Stored(left) => {
                let rest = &reader.input[reader.at..];
                let len @ 1.. = rest.len().min(*left).min((limit - decoded.len).max(1)) else {
                    return Err(Halt::NeedsInput);
                };
                decoded.bytes[decoded.len..][..len].copy_from_slice(&rest[..len]);
                (decoded.len, reader.at) = (decoded.len + len, reader.at + len);
                Next::Stored(*left - len)
            }
            Next::Codes => codes.read_header(reader).map(|()| Next::Symbols)?,
            Next::Symbols if decoded.decode(reader, codes, limit)? => after_block(),
            Next::Symbols => Next::Symbols,
            Next::Crc => {
                reader.align_to_byte();
                let stated = reader.take(32)?;
                self.sums
                    .iter()
                    .try_for_each(|sums| sums.check_crc(stated))
                    .map(|()| Next::Length)?
            }
            Next::Length | Next::Nothing => {
                let stated = reader.take(32)?;
                self.sums
                    .iter()
                    .try_for_each(|sums| sums.check_len(stated))
                    .map(|()| Next::Nothing)?
            }
        };
        Ok(())
    }

    /// If the last step ended before a block, how many bits of the last byte read belong to that block.
    pub(super) fn spare_bits(&self) -> Option<u8> {
        self.has_stopped_at_boundary.then_some(self.bits.count as u8)
    }

    /// The bytes that later blocks may refer to.
    pub(super) fn window(&self) -> Vec<u8> {
        self.decoded.bytes[self.handed_out.saturating_sub(WINDOW)..self.handed_out].to_vec()
    }
}
