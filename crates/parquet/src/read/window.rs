//! Picks that are planned together.

use std::ops::Range;

use drawlot_positions::Rank;

use crate::page::Depth;
use crate::spill::SharedSpill;

/// Some consecutive picks, and the file for what their tasks cannot keep in memory.
pub(crate) struct Window {
    pub(crate) picks: WindowPicks,
    pub(crate) spill: SharedSpill,
    /// How long a segment of cells is.
    pub(crate) segment_len: usize,
    pub(crate) depth: Depth,
}

/// The picks of a window, which its tasks refer to by their places in it.
pub(crate) enum WindowPicks {
    Listed(Vec<Rank>),
    /// All of these positions, which no thread has to list.
    Every(Range<u64>),
}

impl WindowPicks {
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Listed(picks) => picks.len(),
            Self::Every(positions) => (positions.end - positions.start) as usize,
        }
    }

    #[inline]
    pub(crate) fn position(&self, at: usize) -> u64 {
        match self {
            Self::Listed(picks) => picks[at].position,
            Self::Every(positions) => positions.start + at as u64,
        }
    }

    /// The positions at these places, as runs without a gap.
    pub(crate) fn runs(&self, mut places: Range<usize>) -> impl Iterator<Item = Range<u64>> {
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
    pub(crate) fn count_before(&self, end: u64) -> usize {
        match self {
            Self::Listed(picks) => picks.partition_point(|pick| pick.position < end),
            Self::Every(positions) => {
                (end.saturating_sub(positions.start) as usize).min(self.len())
            }
        }
    }

    /// Appends the picks at these places.
    pub(crate) fn copy(&self, places: Range<usize>, out: &mut Vec<Rank>) {
        match self {
            Self::Listed(picks) => out.extend(&picks[places]),
            Self::Every(positions) => {
                out.extend(places.map(|at| Rank { key: 0, position: positions.start + at as u64 }));
            }
        }
    }
}
