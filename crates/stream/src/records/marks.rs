//! Record boundaries as bitmaps. Counting, indexing and extracting records all work on these.

use std::ops::Range;

/// The boundaries within 64 bytes, one bit a byte, lowest bit first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Word {
    /// A bit is set if its byte is the first of a record.
    pub(crate) starts: u64,
    /// A bit is set if no earlier record extends to its byte, so a record runs from its start to
    /// the next cut. Every start is a cut, and so is the first byte of a skipped blank line.
    pub(crate) cuts: u64,
}

impl Word {
    #[inline]
    pub(super) fn mark_cut(words: &mut [Self], at: usize) {
        words[at / 64].cuts |= 1 << (at % 64);
    }

    #[inline]
    pub(super) fn unmark(words: &mut [Self], at: usize) {
        words[at / 64].starts &= !(1 << (at % 64));
        words[at / 64].cuts &= !(1 << (at % 64));
    }

    #[inline]
    pub(super) fn mark_start(words: &mut [Self], at: usize) {
        words[at / 64].starts |= 1 << (at % 64);
        Self::mark_cut(words, at);
    }
}

pub(crate) fn words_for(bytes: usize) -> usize {
    bytes.div_ceil(64)
}

/// The boundaries within a run of bytes. Bits past its end are clear.
#[derive(Clone, Copy)]
pub(crate) struct Marks<'a>(pub(crate) &'a [Word]);

impl Marks<'_> {
    /// How many records start in `bytes`.
    #[inline(always)]
    pub(crate) fn count(self, bytes: Range<usize>) -> u64 {
        if bytes.is_empty() {
            return 0;
        }
        let (first, last) = (bytes.start / 64, (bytes.end - 1) / 64);
        let all: u64 = self.0[first..=last].iter().map(|w| u64::from(w.starts.count_ones())).sum();
        let before = self.0[first].starts & !(u64::MAX << (bytes.start % 64));
        let after = self.0[last].starts & !(u64::MAX >> (63 - (bytes.end - 1) % 64));
        all - u64::from(before.count_ones() + after.count_ones())
    }

    #[inline]
    fn next(self, from: usize, bits: impl Fn(&Word) -> u64) -> Option<usize> {
        let mut index = from / 64;
        let mut word = bits(self.0.get(index)?) & (u64::MAX << (from % 64));
        while word == 0 {
            index += 1;
            word = bits(self.0.get(index)?);
        }
        Some(index * 64 + word.trailing_zeros() as usize)
    }

    /// The first start at or after `from`.
    #[inline]
    pub(crate) fn next_start(self, from: usize) -> Option<usize> {
        self.next(from, |word| word.starts)
    }

    /// The first cut at or after `from`.
    #[inline]
    pub(crate) fn next_cut(self, from: usize) -> Option<usize> {
        self.next(from, |word| word.cuts)
    }

    /// The last start in the first `words` words.
    pub(crate) fn last_start(self, words: usize) -> Option<usize> {
        let index = self.0[..words].iter().rposition(|word| word.starts != 0)?;
        Some(index * 64 + self.0[index].starts.ilog2() as usize)
    }
}
