//! Marks a format whose scanner must see some bytes ahead, however its input is cut into pieces.

use super::{Findings, Marks, Scanner, Word, words_for};

/// Holds the bytes that a scanner has left [undecided](Findings::undecided), and shows them to it
/// again in front of the next ones.
#[derive(Default)]
pub(crate) struct Lookahead {
    held: Vec<u8>,
    joined: Vec<u8>,
    words: Vec<Word>,
}

impl Lookahead {
    /// How many bytes before the next piece the next marked bytes will start.
    pub(crate) fn held(&self) -> u64 {
        self.held.len() as u64
    }

    /// Takes the next `piece`, and returns the bytes that are now decided. Nothing is held back of
    /// the one that `is_last`.
    pub(crate) fn mark<'a>(
        &'a mut self,
        scanner: &mut Scanner,
        mut piece: &'a [u8],
        is_last: bool,
    ) -> (&'a [u8], Marks<'a>, Findings) {
        if !self.held.is_empty() {
            std::mem::swap(&mut self.held, &mut self.joined);
            self.joined.extend_from_slice(piece);
            piece = &self.joined;
        }
        self.words.resize(words_for(piece.len()), Word::default());
        let findings = scanner.mark(piece, &mut self.words);
        let (decided, undecided) =
            piece.split_at(piece.len() - if is_last { 0 } else { findings.undecided });
        undecided.clone_into(&mut self.held);
        (decided, Marks(&self.words), findings)
    }
}
