//! Formats with one record on each line that is neither empty nor a comment.

use super::lines::Lines;
use super::simd::{Lanes, Rule};
use super::{Ending, Word};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct CommentedLines {
    lines: Lines<true>,
    /// The first byte of a comment.
    mark: u8,
    /// Whether the latest line that is not empty is a comment.
    is_comment: bool,
}

impl CommentedLines {
    pub(super) fn new(terminator: u8, mark: u8) -> Self {
        Self { lines: Lines::new(terminator), mark, is_comment: false }
    }

    pub(super) fn ending(&self) -> Ending {
        if self.is_comment { Ending::Complete } else { self.lines.ending() }
    }
}

impl Rule for CommentedLines {
    #[inline(always)]
    fn word<L: Lanes>(&mut self, lanes: L, len: u32) -> Word {
        let Word { starts: lines, cuts } = self.lines.word(lanes, len);
        let comments = lines & lanes.eq(self.mark);
        let starts = lines & !comments;
        // The two share no bit, so the greater of them holds the latest line.
        self.is_comment = if lines == 0 { self.is_comment } else { comments > starts };
        Word { starts, cuts }
    }
}
