//! The lowest ranks of a long range of positions, listed once for the many generators that share it.
//!
//! The cells of low keys are far wider than a window. A generator of a few thousand positions would
//! spend half of its time on their points, nearly all of which lie elsewhere.

use std::ops::Range;

use super::rank::{Rank, band_start};
use super::ranks::Ranks;
use crate::Seed;

/// The ranks that are listed have keys below this, so they are about one in 256.
pub(super) const BELOW: u64 = band_start(-8);
/// The most positions that one list covers.
const WIDTH: u64 = 1 << 19;

#[derive(Debug)]
pub(super) struct Lowest {
    positions: Range<u64>,
    ranks: Vec<Rank>,
}

impl Lowest {
    /// Those of some `positions` and of many that follow, and the random words used. `None` where a
    /// list would serve too few such ranges, as it may among the first positions.
    pub(super) fn shared_by(seed: Seed, positions: &Range<u64>) -> Option<(Self, u64)> {
        let width = WIDTH.min(positions.start);
        (positions.end.saturating_sub(positions.start) < width / 16).then(|| {
            let positions = positions.start..positions.start.saturating_add(width);
            let mut ranks = Ranks::new(seed, positions.clone(), Rank::MIN..Rank::at(BELOW));
            (Self { positions, ranks: ranks.by_ref().collect() }, ranks.draws())
        })
    }

    /// Those of these `positions`, if it covers them.
    pub(super) fn among(&self, positions: &Range<u64>) -> Option<&[Rank]> {
        let place = |position| self.ranks.partition_point(|rank| rank.position < position);
        (self.positions.start <= positions.start && positions.end <= self.positions.end)
            .then(|| self.ranks.get(place(positions.start)..place(positions.end)))?
    }
}
