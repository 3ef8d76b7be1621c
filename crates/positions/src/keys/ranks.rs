//! The positions whose rank lies in a range.

use std::iter::FusedIterator;
use std::ops::Range;
use std::sync::Arc;

use super::lowest::Lowest;
use super::plane::POSITION_LIMIT;
use super::rank::{ONE, Rank};
use super::window::{Window, window_at};
use crate::Seed;

/// Ranks in ascending order of position, from [`Keys::ranks`](crate::Keys::ranks).
#[derive(Clone, Debug)]
pub struct Ranks {
    window: Window,
    cursor: usize,
    /// The positions that no window has covered yet.
    remaining: Range<u64>,
    ranks: Range<Rank>,
    /// All the points of the window rank below this.
    listed_below: Rank,
}

impl Ranks {
    pub(super) fn new(seed: Seed, positions: Range<u64>, ranks: Range<Rank>) -> Ranks {
        let remaining = positions.start..positions.end.min(POSITION_LIMIT);
        Ranks { window: Window::new(seed), cursor: 0, remaining, listed_below: ranks.end, ranks }
    }

    pub(super) fn with_lowest(mut self, lowest: Option<Arc<Lowest>>) -> Ranks {
        self.window.lowest = lowest;
        self
    }

    /// The next rank if its position is below `end`. Otherwise it stays for a later call.
    ///
    /// This looks no further than a few thousand points past `end`.
    #[inline]
    pub fn next_before(&mut self, end: u64) -> Option<Rank> {
        loop {
            while let Some(&rank) = self.window.points().get(self.cursor) {
                if rank.position >= end {
                    return None;
                }
                self.cursor += 1;
                if rank < self.ranks.end {
                    return Some(rank);
                }
            }
            if self.remaining.start >= end.min(self.remaining.end) || self.ranks.is_empty() {
                return None;
            }
            self.advance();
        }
    }

    /// For the engine: adds the next ranks with positions below `end` to `list`, until that has `most`.
    #[doc(hidden)]
    pub fn list_before(&mut self, end: u64, most: usize, list: &mut Vec<Rank>) {
        while list.len() < most
            && let Some(first) = self.next_before(end)
        {
            list.push(first);
            // A bound that has been lowered since the window was listed must be applied to each point.
            if self.ranks.end == self.listed_below {
                let later = &self.window.points()[self.cursor..];
                let later = &later[..later.len().min(most - list.len())];
                let count = later.partition_point(|rank| rank.position < end);
                list.extend_from_slice(&later[..count]);
                self.cursor += count;
            }
        }
    }

    /// Yields only ranks below `bound` from now on. A higher bound than the present one is ignored.
    #[inline]
    pub fn lower(&mut self, bound: Rank) {
        self.ranks.end = self.ranks.end.min(bound);
    }

    /// The 64-bit random words used so far.
    pub fn draws(&self) -> u64 {
        self.window.plane.draws
    }

    fn advance(&mut self) {
        let Range { start: least, end: bound } = self.ranks;
        let positions = window_at(self.remaining.start, self.remaining.end, bound.key.min(ONE));
        self.window.list_sorted(&positions, bound.key);
        // The window has gone by keys alone, and of the bound's own key only some ranks lie below it.
        if least != Rank::MIN || self.window.points().iter().any(|rank| rank.key == bound.key) {
            self.window.retain(|rank| (least..bound).contains(&rank));
        }
        self.listed_below = bound;
        (self.remaining.start, self.cursor) = (positions.end, 0);
    }
}

impl Iterator for Ranks {
    type Item = Rank;

    #[inline]
    fn next(&mut self) -> Option<Rank> {
        self.next_before(u64::MAX)
    }
}

impl FusedIterator for Ranks {}
