//! `hidden-shuffle` (Shekelyan and Cormode, 2021): O(m) time and draws, O(1) space.
//!
//! It simulates a Fisher-Yates shuffle that fills m slots, called hot, without performing it. Some
//! swaps reach into the other n - m slots, called cold, independently and uniformly. The first swap
//! to hit a cold slot selects it. Every other swap selects a hot position, and all hot positions
//! are equally likely. Here the cold slots come first, so that positions ascend without being
//! mirrored.

use std::io;

use libm::{log, log1p};

use crate::distributions::{min_of_uniforms, round_length, skip_by_search};
use crate::positions::Sampler;
use crate::random::CountingRng;
use crate::{Positions, RandomSource, Work};

/// Hits are drawn in batches, so that the processor can compute their logarithms in parallel.
const HITS_PER_BATCH: usize = 32;
/// If the mean gap is shorter than this, a batch of gaps can be summed in a double with 26 bits to
/// spare.
const MAX_BATCHED_GAP: f64 = (1 << 22) as f64;

pub(crate) fn sample(
    n: u64,
    m: u64,
    mut rng: CountingRng<impl RandomSource + Send + 'static>,
) -> Positions {
    let hot_wanted = count_hot_swaps(n, m, &mut rng);
    let cold_swaps = m - hot_wanted;
    Positions::new(Shuffle {
        n,
        cold: n - m,
        cold_swaps,
        hot_wanted,
        next: 0,
        at: (0, 0.0),
        hits: [0; HITS_PER_BATCH],
        ready: 0,
        rng,
    })
}

/// Counts the swaps that stay among the hot slots. Swap i does so with probability (m - i) / (n -
/// i). That probability only falls, so the next such swap is found by thinning: make a geometric
/// jump at the present rate, and accept it with the ratio of the new rate to the old.
fn count_hot_swaps(n: u64, m: u64, rng: &mut CountingRng<impl RandomSource>) -> u64 {
    let chance = |i: u64| (m - i) as f64 / (n - i) as f64;
    let (mut i, mut count) = (0, 0);
    while i < m {
        rng.work.steps += 1;
        let rate = chance(i);
        i = i.saturating_add((log(rng.open_unit()) / log1p(-rate)) as u64);
        if i < m {
            count += u64::from(rng.open_unit() * rate < chance(i));
            i += 1;
        }
    }
    count
}

struct Shuffle<R> {
    n: u64,
    cold: u64,
    cold_swaps: u64,
    hot_wanted: u64,
    /// The least position that can still be selected.
    next: u64,
    /// The last hit drawn, as a slot and a fraction of a slot. A single double would be too coarse
    /// to tell neighbouring slots apart.
    at: (u64, f64),
    /// Cold hits drawn ahead. The next is `hits[ready - 1]`.
    hits: [u64; HITS_PER_BATCH],
    ready: usize,
    rng: CountingRng<R>,
}

impl<R: RandomSource> Shuffle<R> {
    #[inline]
    fn next_cold_hit(&mut self) -> u64 {
        if self.ready == 0 {
            self.draw_hits();
        }
        self.ready -= 1;
        self.cold_swaps -= 1;
        self.hits[self.ready]
    }

    /// Draws the next batch of cold hits in ascending order. The remaining hits are uniform on the
    /// slots past the last one, so the next is their minimum.
    fn draw_hits(&mut self) {
        let (origin, mut offset) = self.at;
        let (room, last) = ((self.cold - origin) as f64, self.cold - 1);
        let scale = room / self.cold_swaps as f64;
        self.ready = if scale < MAX_BATCHED_GAP {
            self.cold_swaps.min(HITS_PER_BATCH as u64) as usize
        } else {
            1
        };
        self.rng.work.steps += self.ready as u64;
        let mut shares = [0.0; HITS_PER_BATCH];
        for (share, drawn) in shares[..self.ready].iter_mut().zip(0..) {
            *share = min_of_uniforms(&mut self.rng, self.cold_swaps - drawn);
        }
        for (hit, share) in self.hits[..self.ready].iter_mut().rev().zip(shares) {
            offset += (room - offset) * share;
            *hit = last.min(origin + round_length(&mut self.rng, offset, scale));
        }
        self.at = (self.hits[0], offset - offset as u64 as f64);
    }
}

impl<R: RandomSource + Send + 'static> Sampler for Shuffle<R> {
    #[inline]
    fn next(&mut self) -> io::Result<Option<u64>> {
        while self.cold_swaps > 0 {
            let slot = self.next_cold_hit();
            if slot >= self.next {
                self.next = slot + 1;
                self.rng.trace(format_args!("take {slot}, which a swap has hit"));
                return Ok(Some(slot));
            }
            self.rng.trace(format_args!("{slot} is hit again, so one more hot position is wanted"));
            self.hot_wanted += 1;
        }
        if self.hot_wanted == 0 {
            return Ok(None);
        }
        let first = self.next.max(self.cold);
        let position = first + skip_by_search(&mut self.rng, self.hot_wanted, self.n - first);
        self.rng.trace(format_args!("take the hot position {position}"));
        self.hot_wanted -= 1;
        self.next = position + 1;
        Ok(Some(position))
    }

    fn work(&self) -> Work {
        self.rng.work
    }
}
