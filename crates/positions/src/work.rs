//! The counts in which an algorithm's bounds are stated.

/// The work a draw has done so far. Its [`Io`](drawlot_blocks::Io) counts the blocks it spills.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Work {
    /// Random values taken: a bounded integer, a real number or a word counts one.
    pub draws: u64,
    /// Rounds of drawing in `sort`, `bucket` and `external`.
    pub rounds: u64,
    /// Pairs of equal draws in the first round of `sort` and `external`.
    pub colliding_pairs: u64,
    /// Draws of a position that had been drawn before, in the algorithms that draw among all
    /// positions and in Floyd's.
    pub collisions: u64,
    /// Comparisons of two positions in `tree`, `sort` and `bucket`, and of two keys in `heap`.
    pub comparisons: u64,
    /// The elementary steps that the time bound counts: comparisons, probes, slots or records.
    /// Sorting a finished sample for output is left out. docs/algorithms.md has each one's unit.
    pub steps: u64,
}
