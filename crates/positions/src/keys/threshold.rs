//! Finds the rank that has exactly m ranks below it, without holding those m in memory.
//!
//! The answer almost always lies within a few sqrt(m) ranks of its expected place. That interval is
//! the bracket. One pass counts the ranks below the bracket and keeps those inside it. Floating
//! point is used only to place the bracket, and the answer is exact wherever it is placed.

use std::ops::Range;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Mutex, PoisonError};

use super::plane::Plane;
use super::rank::{ONE, Rank, key_of_time};
use super::window::{Window, window_at};
use crate::Seed;

/// The most ranks kept in a pass (4 MiB). Beyond about m = 10^9 that takes a second pass.
const MAX_KEPT: usize = 1 << 18;
/// A pass is divided into parts that each have at least about this many of the m ranks.
const RANKS_IN_PART: u64 = 1 << 16;
/// The bracket's half-width in standard deviations. About one search in 2,000 misses it.
const DEVIATIONS: f64 = 3.5;

/// Where the lowest m end: they are all the points below `rank`, and `ties` points equal to it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Cut {
    pub(super) rank: Rank,
    /// Only two points with one position and one key can make this more than 0.
    pub(super) ties: u64,
}

/// Calls a function once with each number below a count.
pub(super) type ForEach<'a> = &'a dyn Fn(u64, &(dyn Fn(u64) + Sync));

/// Cuts the ranks of `0..n` after the m lowest. Needs m < n. Also returns the random words used.
pub(super) fn cut_positions(seed: Seed, n: u64, m: u64, for_each: ForEach<'_>) -> (Rank, u64) {
    let rank_at = |count: f64| Rank::of_probability(count / n as f64);
    // A power of two is a multiple of any window's width, so no window is cut in two.
    let width = n.div_ceil(m.div_ceil(RANKS_IN_PART)).next_power_of_two();
    let draws = AtomicU64::new(0);
    let pass = |counts: &mut BracketCounts| {
        let (bracket, max_kept, all) =
            (counts.bracket.clone(), counts.max_kept, Mutex::new(counts));
        for_each(n.div_ceil(width), &|part| {
            let (mut window, mut own) =
                (Window::new(seed), BracketCounts::new(bracket.clone(), max_kept));
            let (key, mut start) = (bracket.end.key, part * width);
            let end = n.min(start + width);
            while start < end {
                let positions = window_at(start, end, key.min(ONE));
                own.below += window.count_below(&positions, &(bracket.start.key..key));
                own.add(window.points());
                start = positions.end;
            }
            draws.fetch_add(window.plane.draws, Relaxed);
            all.lock().unwrap_or_else(PoisonError::into_inner).absorb(own);
        });
    };
    (search(m, DEVIATIONS, MAX_KEPT, rank_at, pass).rank, draws.into_inner())
}

/// Cuts the points on `0..n`, repeats included, after the m earliest. Needs n > 0.
pub(super) fn cut_points(plane: &mut Plane, n: u64, m: u64) -> Cut {
    let rank_at = |count: f64| Rank::at(key_of_time(count / n as f64));
    let pass = |counts: &mut BracketCounts| {
        plane.for_each_cell(&(0..n), &(0..counts.bracket.end.key), |cell| {
            if cell.positions.end <= n && cell.keys.end <= counts.bracket.start.key {
                counts.below += cell.count as u64;
            } else {
                cell.for_each_point(|point| {
                    if point.position < n {
                        counts.add(&[point]);
                    }
                });
            }
        });
    };
    search(m, DEVIATIONS, MAX_KEPT, rank_at, pass)
}

/// How many ranks a pass has seen below and inside the bracket, and up to `max_kept` of the latter.
struct BracketCounts {
    /// Both ends lie between keys, so keys alone decide what is inside.
    bracket: Range<Rank>,
    below: u64,
    inside: u64,
    kept: Vec<Rank>,
    max_kept: usize,
}

impl BracketCounts {
    fn new(bracket: Range<Rank>, max_kept: usize) -> Self {
        Self { bracket, below: 0, inside: 0, kept: Vec::new(), max_kept }
    }

    /// Adds the counts of other positions.
    fn absorb(&mut self, other: Self) {
        (self.below, self.inside) = (self.below + other.below, self.inside + other.inside);
        self.kept.extend(other.kept.into_iter().take(self.max_kept - self.kept.len()));
    }

    #[inline]
    fn add(&mut self, ranks: &[Rank]) {
        let low = self.bracket.start.key;
        let height = self.bracket.end.key - low;
        let mut below = 0;
        for &rank in ranks {
            below += u64::from(rank.key < low);
            if rank.key.wrapping_sub(low) < height {
                self.inside += 1;
                if self.kept.len() < self.max_kept {
                    self.kept.push(rank);
                }
            }
        }
        self.below += below;
    }
}

/// Repeats `pass` with better brackets until one holds the cut. `rank_at` gives the threshold that
/// is expected to have a given number of ranks below it.
fn search(
    m: u64,
    mut deviations: f64,
    max_kept: usize,
    rank_at: impl Fn(f64) -> Rank,
    mut pass: impl FnMut(&mut BracketCounts),
) -> Cut {
    // The expected and the true count below one threshold. Each pass moves that threshold nearer to
    // the answer.
    let (mut expected, mut counted) = (0.0, 0);
    loop {
        let gap = (i128::from(m) - i128::from(counted)) as f64;
        let spread = deviations * (gap.abs().sqrt() + deviations);
        let low = (expected + gap - spread).max(0.0);
        let bracket = rank_at(low)..rank_at(expected + gap + spread);
        let mut counts = BracketCounts::new(bracket, max_kept);
        pass(&mut counts);
        match m.checked_sub(counts.below).filter(|&index| index < counts.inside) {
            Some(index) if counts.inside <= max_kept as u64 => {
                let (before, &mut rank, _) = counts.kept.select_nth_unstable(index as usize);
                let ties = before.iter().filter(|&&other| other == rank).count() as u64;
                return Cut { rank, ties };
            }
            Some(_) => {}
            None => deviations += 1.0,
        }
        (expected, counted) = (low, counts.below);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Ranks;

    #[test]
    fn missed_and_overfull_brackets_lead_to_the_same_cut() {
        let n = 100_000;
        let mut ranks: Vec<_> = Ranks::new(Seed::from(1), 0..n, Rank::MIN..Rank::MAX).collect();
        ranks.sort();
        for (deviations, max_kept) in [(0.01, MAX_KEPT), (DEVIATIONS, 600)] {
            for m in [20_000, 50_000, 70_000, n - 1] {
                let mut passes = 0;
                let rank_at = |count| Rank::of_probability(count / n as f64);
                let cut = search(m, deviations, max_kept, rank_at, |counts| {
                    passes += 1;
                    counts.add(&ranks);
                });
                assert_eq!(cut, Cut { rank: ranks[m as usize], ties: 0 });
                assert!(passes > 1 || m == n - 1, "m = {m} never met the case");
            }
        }
    }

    #[test]
    fn equal_points_at_the_cut_are_counted() {
        let points = [0.5, 1.5, 1.5, 1.5, 3.0].map(|time| Rank::at(key_of_time(time)));
        let rank_at = |count| Rank::at(key_of_time(count));
        let cut = search(3, DEVIATIONS, MAX_KEPT, rank_at, |counts| counts.add(&points));
        assert_eq!(cut, Cut { rank: points[1], ties: 2 });
    }
}
