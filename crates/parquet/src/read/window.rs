//! Picks that are planned together.

use std::ops::Range;

use drawlot_positions::Rank;

use crate::page::Depth;
use crate::spill::SharedSpill;

/// Some consecutive picks, and the file for what their tasks cannot keep in memory.
pub(super) struct Window {
    pub(super) picks: WindowPicks,
    pub(super) spill: SharedSpill,
    /// How long a segment of cells is.
    pub(super) segment_len: usize,
    pub(super) depth: Depth,
}

/// The picks of a window, which its tasks refer to by their places in it.
pub(super) enum WindowPicks {
    Listed(Vec<Rank>),
    /// All of these positions, which no thread has to list.
    Every(Range<u64>),
}

impl WindowPicks {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Listed(picks) => picks.len(),
            Self::Every(positions) => (positions.end - positions.start) as usize,
        }
    }

    #[inline]
    pub(super) fn position(&self, at: usize) -> u64 {
        match self {
            Self::Listed(picks) => picks[at].position,
            Self::Every(positions) => positions.start + at as u64,
        }
    }

    /// The positions at these places, as runs without a gap.
    pub(super) fn runs(&self, mut places: Range<usize>) -> impl Iterator<Item = Range<u64>> {
        std::iter::from_fn(move || {
            let start = self.position(places.clone().next()?);
            let len = match self {
                Self::Listed(picks) => {
                    let pairs = picks[places.clone()].iter().zip(start..);
                    pairs.take_while(|(pick, due)| pick.position == *due).count()
                }
                Self::Every(_) => places.len(),
            };
            places.start += len;
            Some(start..start + len as u64)
        })
    }

    /// How many of them lie before the position `end`.
    pub(super) fn count_before(&self, end: u64) -> usize {
        match self {
            Self::Listed(picks) => picks.partition_point(|pick| pick.position < end),
            Self::Every(positions) => {
                (end.saturating_sub(positions.start) as usize).min(self.len())
            }
        }
    }

    /// Appends the picks at these places.
    pub(super) fn copy(&self, places: Range<usize>, out: &mut Vec<Rank>) {
        match self {
            Self::Listed(picks) => out.extend(&picks[places]),
            Self::Every(positions) => {
                out.extend(places.map(|at| Rank { key: 0, position: positions.start + at as u64 }));
            }
        }
    }
}
