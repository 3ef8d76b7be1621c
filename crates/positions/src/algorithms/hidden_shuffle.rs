//! `hidden-shuffle` (Shekelyan and Cormode, 2021): O(m) time and draws, O(1) space.
//!
//! It follows a Fisher-Yates shuffle that fills m hot slots, without performing it. Some swaps reach
//! into the n - m cold slots, independently and uniformly. The first to hit a cold slot selects it;
//! every other swap selects a hot position, and all of those are alike. Here the cold slots come
//! first, so that positions ascend without mirroring.

use std::io;

use libm::{log, log1p};

use crate::laws::{least_uniform, skip_by_search, whole};
use crate::positions::Sampler;
use crate::random::Dice;
use crate::{Positions, RandomSource, Work};

/// Drawn together, logarithms overlap in the processor instead of waiting for each position.
const AHEAD: usize = 32;
/// Gaps shorter than this can be summed `AHEAD` at a time in a double, with 26 bits to spare.
const SHORT: f64 = (1 << 22) as f64;

pub(crate) fn sample(
    n: u64,
    m: u64,
    mut dice: Dice<impl RandomSource + Send + 'static>,
) -> Positions {
    let hot_wanted = count_hot_swaps(n, m, &mut dice);
    let cold_swaps = m - hot_wanted;
    Positions::new(Shuffle {
        n,
        cold: n - m,
        cold_swaps,
        hot_wanted,
        next: 0,
        at: (0, 0.0),
        hits: [0; AHEAD],
        ready: 0,
        dice,
    })
}

/// Swap i stays among the hot slots with probability (m - i) / (n - i). That only falls, so a
/// geometric jump at the present rate, thinned at its landing, finds the next one that does.
fn count_hot_swaps(n: u64, m: u64, dice: &mut Dice<impl RandomSource>) -> u64 {
    let chance = |i: u64| (m - i) as f64 / (n - i) as f64;
    let (mut i, mut count) = (0, 0);
    while i < m {
        dice.work.steps += 1;
        let rate = chance(i);
        i = i.saturating_add((log(dice.unit()) / log1p(-rate)) as u64);
        if i < m {
            count += u64::from(dice.unit() * rate < chance(i));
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
    /// The last hit drawn, as a slot and a fraction of one. One double could not tell slots apart.
    at: (u64, f64),
    /// Cold hits drawn ahead. The next is `hits[ready - 1]`.
    hits: [u64; AHEAD],
    ready: usize,
    dice: Dice<R>,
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

    /// Each hit is the least of those that remain, which are uniform on what lies past the last.
    fn draw_hits(&mut self) {
        let (origin, mut offset) = self.at;
        let (room, last) = ((self.cold - origin) as f64, self.cold - 1);
        let scale = room / self.cold_swaps as f64;
        self.ready = if scale < SHORT { self.cold_swaps.min(AHEAD as u64) as usize } else { 1 };
        self.dice.work.steps += self.ready as u64;
        let mut shares = [0.0; AHEAD];
        for (share, drawn) in shares[..self.ready].iter_mut().zip(0..) {
            *share = least_uniform(&mut self.dice, self.cold_swaps - drawn);
        }
        for (hit, share) in self.hits[..self.ready].iter_mut().rev().zip(shares) {
            offset += (room - offset) * share;
            *hit = last.min(origin + whole(&mut self.dice, offset, scale));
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
                return Ok(Some(slot));
            }
            self.hot_wanted += 1;
        }
        if self.hot_wanted == 0 {
            return Ok(None);
        }
        let first = self.next.max(self.cold);
        let position = first + skip_by_search(&mut self.dice, self.hot_wanted, self.n - first);
        self.hot_wanted -= 1;
        self.next = position + 1;
        Ok(Some(position))
    }

    fn work(&self) -> Work {
        self.dice.work
    }
}
