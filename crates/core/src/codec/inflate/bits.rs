//! Reads bits, lowest first, from input that arrives in pieces.

/// Why decoding cannot go on.
pub(super) enum Halt {
    /// The next item does not end within the input. None of it has been taken.
    NeedsInput,
    Damage(&'static str),
}

/// Bits that have been read from the input and not yet used. Those above `count` are 0.
#[derive(Clone, Copy, Default)]
pub(super) struct Bits {
    pub(super) word: u64,
    pub(super) count: u32,
}

pub(super) struct BitReader<'a> {
    pub(super) bits: Bits,
    pub(super) input: &'a [u8],
    /// How much of the input has been read.
    pub(super) at: usize,
}

impl BitReader<'_> {
    /// The next 56 bits, with zeros for those that the input lacks.
    pub(super) fn peek(&mut self) -> u64 {
        while let Some(&byte) = self.input.get(self.at).filter(|_| self.bits.count < 56) {
            self.bits = Bits {
                word: self.bits.word | u64::from(byte) << self.bits.count,
                count: self.bits.count + 8,
            };
            self.at += 1;
        }
        self.bits.word
    }

    /// Uses up some of the bits that have been peeked at.
    pub(super) fn skip(&mut self, count: u32) -> Result<(), Halt> {
        let left = self.bits.count.checked_sub(count).ok_or(Halt::NeedsInput)?;
        self.bits = Bits { word: self.bits.word >> count, count: left };
        Ok(())
    }

    /// The next number of up to 32 bits.
    pub(super) fn take(&mut self, count: u32) -> Result<u32, Halt> {
        let word = self.peek();
        self.skip(count).map(|()| low_bits(word, count) as u32)
    }

    pub(super) fn align_to_byte(&mut self) {
        self.bits =
            Bits { word: self.bits.word >> (self.bits.count % 8), count: self.bits.count / 8 * 8 };
    }

    /// Returns to the input the whole bytes that have only been peeked at. They are always from the present
    /// input, because bits of an earlier one are kept only for an item that uses them all.
    pub(super) fn unread(&mut self) {
        let bytes = self.at.min(self.bits.count as usize / 8);
        let count = self.bits.count - 8 * bytes as u32;
        (self.bits, self.at) =
            (Bits { word: low_bits(self.bits.word, count), count }, self.at - bytes);
    }
}

/// Only the low six bits of `count` are looked at.
#[inline(always)]
pub(super) fn low_bits(word: u64, count: u32) -> u64 {
    word & !u64::MAX.wrapping_shl(count)
}
