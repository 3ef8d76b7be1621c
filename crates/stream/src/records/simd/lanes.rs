//! The comparisons that a format's rule is written in, and the loop that applies a rule.

use crate::records::findings::Findings;
use crate::records::marks::Word;

/// 64 bytes in vector registers.
pub(crate) trait Lanes: Copy {
    fn load(bytes: &[u8; 64]) -> Self;

    /// One bit for each byte that equals `byte`.
    fn eq(self, byte: u8) -> u64;

    /// Whether any byte equals `one` or `other`.
    #[inline(always)]
    fn has_either(self, one: u8, other: u8) -> bool {
        self.eq(one) | self.eq(other) != 0
    }

    /// Each bit becomes the parity of the bits up to and including it.
    #[inline(always)]
    fn prefix_xor(bits: u64) -> u64 {
        prefix_xor_by_shifts(bits)
    }
}

#[inline(always)]
pub(crate) fn prefix_xor_by_shifts(bits: u64) -> u64 {
    [1, 2, 4, 8, 16, 32].iter().fold(bits, |bits, shift| bits ^ (bits << shift))
}

/// A format whose boundaries follow from a few byte comparisons.
pub(crate) trait Rule: Copy {
    /// Marks a word, of which only the first `len` bytes (1 to 64) are data.
    /// Must be `#[inline(always)]`, so that it is compiled once for each instruction set.
    fn word<L: Lanes>(&mut self, lanes: L, len: u32) -> Word;
}

/// The bits of a word's first `len` bytes.
#[inline(always)]
pub(crate) fn valid(len: u32) -> u64 {
    u64::MAX >> (64 - len)
}

/// The bit of the last of a word's `len` bytes, as 0 or 1.
#[inline(always)]
pub(crate) fn last(bits: u64, len: u32) -> u64 {
    (bits >> (len - 1)) & 1
}

/// Code that is written in [`Lanes`], and compiled once for each instruction set.
pub(crate) trait Kernel {
    type Output;

    /// Must be `#[inline(always)]`, as must all that it calls with `L`.
    fn run<L: Lanes>(self) -> Self::Output;
}

/// Applies a rule to some bytes.
pub(super) struct Marking<'a, R> {
    pub(super) rule: &'a mut R,
    pub(super) bytes: &'a [u8],
    pub(super) words: &'a mut [Word],
}

impl<R: Rule> Kernel for Marking<'_, R> {
    type Output = Findings;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Findings {
        // A local copy lets the state live in registers.
        let (mut state, mut records) = (*self.rule, 0);
        let (whole, rest) = self.bytes.as_chunks::<64>();
        for (bytes, word) in whole.iter().zip(&mut *self.words) {
            *word = state.word(L::load(bytes), 64);
            records += u64::from(word.starts.count_ones());
        }
        if !rest.is_empty() {
            let mut padded = [0; 64];
            padded[..rest.len()].copy_from_slice(rest);
            let word = state.word(L::load(&padded), rest.len() as u32);
            records += u64::from(word.starts.count_ones());
            self.words[whole.len()] = word;
        }
        *self.rule = state;
        Findings { records, ..Findings::default() }
    }
}

/// The plain twin of the vector routines, in a form that compilers vectorise for any CPU.
#[derive(Clone, Copy)]
pub(super) struct Portable([u8; 64]);

impl Lanes for Portable {
    #[inline(always)]
    fn load(bytes: &[u8; 64]) -> Self {
        Self(*bytes)
    }

    #[inline(always)]
    fn eq(self, byte: u8) -> u64 {
        let mut hits = [0u8; 64];
        for (hit, &lane) in hits.iter_mut().zip(&self.0) {
            *hit = u8::from(lane == byte);
        }
        let mut bits = 0;
        for (index, eight) in hits.as_chunks::<8>().0.iter().enumerate() {
            // The product gathers the low bit of each byte into the top byte.
            let gathered = u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
            bits |= gathered << (8 * index);
        }
        bits
    }
}
