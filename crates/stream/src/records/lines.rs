//! Formats with one record on each line, whatever the terminator. Some of them skip empty lines.

use super::simd::{Lanes, Rule, last, valid};
use super::{Ending, Word};

/// With `SKIP_EMPTY`, a line that holds only its terminator (LF or CRLF) is not a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Lines<const SKIP_EMPTY: bool> {
    terminator: u8,
    /// 1 if the previous byte ended a line, else 0.
    after_end: u64,
    /// 1 if no record has started on the current line yet, else 0. With `SKIP_EMPTY`, the line may
    /// hold carriage returns.
    empty: u64,
}

impl<const SKIP_EMPTY: bool> Lines<SKIP_EMPTY> {
    pub(super) fn new(terminator: u8) -> Self {
        Self { terminator, after_end: 1, empty: 1 }
    }

    pub(super) fn ending(&self) -> Ending {
        if self.empty == 1 { Ending::Complete } else { Ending::Unterminated }
    }
}

impl<const SKIP_EMPTY: bool> Rule for Lines<SKIP_EMPTY> {
    #[inline(always)]
    fn word<L: Lanes>(&mut self, lanes: L, len: u32) -> Word {
        let ends = lanes.eq(self.terminator) & valid(len);
        // Bit i stands for byte i, so the shift selects the byte after each terminator.
        let cuts = (ends << 1 | self.after_end) & valid(len);
        self.after_end = last(ends, len);
        if !SKIP_EMPTY {
            self.empty = self.after_end;
            return Word { starts: cuts, cuts };
        }
        // A record starts at the first byte, from the start of a line on, that is neither a
        // terminator nor a CR. One addition finds all of them: adding a line's first bit to a run
        // of ones in `blank` carries to the first bit past the run. A carry out of the word means
        // that the run goes on in the next word.
        let blank = ends | lanes.eq(b'\r');
        let heads = cuts | self.empty;
        let carried = u128::from(blank) + u128::from(heads & blank);
        let starts = (carried as u64 | heads) & !blank & valid(len);
        self.empty = (carried >> len) as u64 & 1 | self.after_end;
        Word { starts, cuts: cuts | starts }
    }
}
