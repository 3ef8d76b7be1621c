//! Tables that decode a Huffman code of deflate by the next bits of the input.
//!
//! The first `BITS` of them select an entry. If the codeword is longer, that entry points to a
//! subtable, in which the next bits select another.

use super::bits::low_bits;

const LONGEST_CODEWORD: usize = 15;

/// What a codeword stands for, and how many bits it takes.
///
/// | Bits | Hold |
/// |---|---|
/// | 0 to 5 | the length of the codeword and its extra bits, or of the bits that select in a subtable |
/// | 6 | whether a literal comes first, in a [`PairTable`] |
/// | 8 to 11 | the length of the codeword alone |
/// | 12 to 15 | its kind, unless it is a length or a distance |
/// | 16 to 31 | the least distance, or where a subtable starts |
/// | 16 to 23 | for a literal or a length: the literal that comes first, if one does |
/// | 24 to 31 | for those too: the literal, or the least length less 3 |
#[derive(Clone, Copy)]
pub(super) struct Entry(u32);

impl Entry {
    pub(super) const LITERAL: u32 = 1 << 12;
    pub(super) const END_OF_BLOCK: u32 = 1 << 13;
    pub(super) const INVALID: u32 = 1 << 14;
    pub(super) const SUBTABLE: u32 = 1 << 15;

    /// A symbol of this `kind`, which has no codeword yet.
    pub(super) fn new(kind: u32, value: u32, extra_bits: u32) -> Self {
        Self(value << 16 | kind | extra_bits)
    }

    fn with_codeword(self, len: u32) -> Self {
        Self(self.0 + len + (len << 8))
    }

    /// Whether it is of any of these kinds.
    #[inline(always)]
    pub(super) fn is(self, kinds: u32) -> bool {
        self.0 & kinds != 0
    }

    #[inline(always)]
    pub(super) fn bits(self) -> u32 {
        self.0 & 63
    }

    /// The same in its low six bits, with other bits above. Shifts ignore those, so none need be cleared.
    #[inline(always)]
    pub(super) fn bits_unmasked(self) -> u32 {
        self.0
    }

    #[inline(always)]
    pub(super) fn value(self) -> usize {
        (self.0 >> 16) as usize
    }

    #[inline(always)]
    pub(super) fn literal(self) -> u8 {
        (self.0 >> 24) as u8
    }

    /// The literal that comes before its symbol, and how many of those there are: 0 or 1.
    #[inline(always)]
    pub(super) fn first_literal(self) -> (u8, usize) {
        ((self.0 >> 16) as u8, (self.0 >> 6 & 1) as usize)
    }

    /// The extra bits of a length or a distance. `word` starts with its codeword.
    #[inline(always)]
    fn extra_in(self, word: u64) -> usize {
        low_bits(word, self.0).wrapping_shr(self.0 >> 8) as usize
    }

    #[inline(always)]
    pub(super) fn length_in(self, word: u64) -> usize {
        3 + usize::from(self.literal()) + self.extra_in(word)
    }

    #[inline(always)]
    pub(super) fn distance_in(self, word: u64) -> usize {
        self.value() + self.extra_in(word)
    }

    /// The meaning of a symbol of the code for literals and lengths.
    pub(super) fn of_literal_or_length(symbol: u32) -> Self {
        match symbol {
            ..256 => Self::new(Self::LITERAL, symbol << 8, 0),
            256 => Self::new(Self::END_OF_BLOCK, 0, 0),
            257..265 => Self::new(0, (symbol - 257) << 8, 0),
            265..285 => {
                let extra_bits = (symbol - 261) / 4;
                Self::new(0, (4 + (symbol - 261) % 4) << extra_bits << 8, extra_bits)
            }
            285 => Self::new(0, 255 << 8, 0),
            _ => Self::new(Self::INVALID, 0, 0),
        }
    }

    pub(super) fn of_distance(symbol: u32) -> Self {
        match symbol {
            ..2 => Self::new(0, symbol + 1, 0),
            2..30 => Self::new(0, 1 + ((2 + symbol % 2) << (symbol / 2 - 1)), symbol / 2 - 1),
            _ => Self::new(Self::INVALID, 0, 0),
        }
    }
}

/// `LEN` leaves room for the most subtables that a complete code can need: one for every two symbols.
pub(super) struct Table<const BITS: u32, const LEN: usize>([Entry; LEN]);

pub(super) type LiteralTable = Table<11, { (1 << 11) + 144 * (1 << 4) }>;
pub(super) type DistanceTable = Table<8, { (1 << 8) + 16 * (1 << 7) }>;
pub(super) type CodeLengthTable = Table<7, { 1 << 7 }>;

impl<const BITS: u32, const LEN: usize> Table<BITS, LEN> {
    pub(super) fn new() -> Self {
        Self([Entry(Entry::INVALID); LEN])
    }

    /// The entry for the codeword that `word` starts with, or for its subtable.
    #[inline(always)]
    pub(super) fn first(&self, word: u64) -> Entry {
        self.0[low_bits(word, BITS) as usize]
    }

    /// The entry for that codeword, given the [`first`](Self::first).
    #[inline(always)]
    pub(super) fn resolve(&self, first: Entry, word: u64) -> Entry {
        if !first.is(Entry::SUBTABLE) {
            return first;
        }
        std::hint::cold_path();
        self.0[first.value() + low_bits(word >> BITS, first.bits()) as usize]
    }

    #[inline(always)]
    pub(super) fn get(&self, word: u64) -> Entry {
        self.resolve(self.first(word), word)
    }

    /// Makes it decode the canonical code whose symbols have codewords of these `lengths`. Returns false
    /// unless that code is complete, has no codeword, or has a single one of one bit.
    pub(super) fn build(&mut self, lengths: &[u8], meaning: impl Fn(u32) -> Entry) -> bool {
        let mut counts = [0u32; LONGEST_CODEWORD + 1];
        lengths.iter().for_each(|&len| counts[usize::from(len)] += 1);
        let longest = (1..=LONGEST_CODEWORD).rfind(|&len| counts[len] > 0).unwrap_or(0) as u32;
        let (mut next_codeword, mut used) = ([0u32; LONGEST_CODEWORD + 1], 0);
        for len in 1..=LONGEST_CODEWORD {
            next_codeword[len] = 2 * used;
            used = 2 * used + counts[len];
        }
        if used != 1 << LONGEST_CODEWORD && (longest > 1 || counts[1] > 1) {
            return false;
        }

        self.0[..1 << BITS].fill(Entry(Entry::INVALID).with_codeword(1));
        let (subtable_bits, mut end) = (longest.saturating_sub(BITS), 1 << BITS);
        for (symbol, &len) in (0..).zip(lengths).filter(|(_, len)| **len > 0) {
            let (codeword, len) = (&mut next_codeword[usize::from(len)], u32::from(len));
            // A codeword is sent with its highest bit first.
            let sent = u64::from(codeword.reverse_bits() >> (32 - len));
            *codeword += 1;
            let (places, index, step) = if len <= BITS {
                (0..1 << BITS, sent, len)
            } else {
                let first = &mut self.0[low_bits(sent, BITS) as usize];
                if !first.is(Entry::SUBTABLE) {
                    *first = Entry::new(Entry::SUBTABLE, end, subtable_bits);
                    end += 1 << subtable_bits;
                }
                (first.value()..first.value() + (1 << subtable_bits), sent >> BITS, len - BITS)
            };
            let entry = meaning(symbol).with_codeword(len);
            self.0[places][index as usize..]
                .iter_mut()
                .step_by(1 << step)
                .for_each(|place| *place = entry);
        }
        true
    }
}

/// As the first level of a [`LiteralTable`], but a literal and the next literal or length are one entry
/// wherever both codewords fit. That spares a lookup, and a branch that cannot be predicted.
pub(super) struct PairTable([Entry; 1 << Self::BITS]);

impl PairTable {
    const BITS: u32 = 12;

    pub(super) fn new() -> Self {
        Self([Entry(Entry::INVALID); 1 << Self::BITS])
    }

    pub(super) fn build(&mut self, literals: &LiteralTable) {
        for (word, place) in (0..).zip(&mut self.0) {
            let first = literals.first(word);
            let second = literals.first(word >> first.bits());
            let is_usual = !second.is(Entry::END_OF_BLOCK | Entry::INVALID | Entry::SUBTABLE);
            let fits = first.is(Entry::LITERAL)
                & is_usual
                & (first.bits() + (second.0 >> 8 & 15) <= Self::BITS);
            let pair =
                second.with_codeword(first.bits()).0 | u32::from(first.literal()) << 16 | 1 << 6;
            *place = Entry(std::hint::select_unpredictable(fits, pair, first.0));
        }
    }

    #[inline(always)]
    pub(super) fn first(&self, word: u64) -> Entry {
        self.0[low_bits(word, Self::BITS) as usize]
    }
}
