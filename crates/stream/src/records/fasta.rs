//! FASTA: a record runs from one line that starts with `>` to the next.

use super::simd::{Lanes, Rule, last, valid};
use super::{Ending, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Fasta {
    terminator: u8,
    after_end: u64,
}

impl Fasta {
    pub(super) fn new(terminator: u8) -> Self {
        Self { terminator, after_end: 1 }
    }

    pub(super) fn ending(&self) -> Ending {
        if self.after_end == 1 { Ending::Complete } else { Ending::Unterminated }
    }
}

impl Rule for Fasta {
    #[inline(always)]
    fn word<L: Lanes>(&mut self, lanes: L, len: u32) -> Word {
        let ends = lanes.eq(self.terminator) & valid(len);
        let starts = (ends << 1 | self.after_end) & lanes.eq(b'>');
        self.after_end = last(ends, len);
        Word { starts, cuts: starts }
    }
}
