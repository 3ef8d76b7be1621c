//! `sort`: draw as many as are missing, sort, merge, drop repeats, and go again.
//! O(m log m) expected time, O(m) space, O(log m / log(n/m)) rounds.

use std::io;

use crate::memory::with_room;
use crate::random::Dice;
use crate::{Positions, RandomSource};

/// The sample, and a later round's draws beside it.
pub(crate) fn bytes(m: u64) -> u128 {
    16 * u128::from(m)
}

pub(crate) fn sample(n: u64, m: u64, mut dice: Dice<impl RandomSource>) -> io::Result<Positions> {
    let mut held = round(n, m, &mut dice)?;
    let pairs = |equal: &[u64]| equal.len() as u64 * (equal.len() as u64 - 1) / 2;
    dice.work.colliding_pairs = held.chunk_by(u64::eq).map(pairs).sum();
    held.dedup();
    while (held.len() as u64) < m {
        let fresh = round(n, m - held.len() as u64, &mut dice)?;
        dice.work.steps += merge(&mut held, &fresh);
        held.dedup();
    }
    Ok(Positions::finished(held, dice.work))
}

fn round(n: u64, count: u64, dice: &mut Dice<impl RandomSource>) -> io::Result<Vec<u64>> {
    let mut draws = with_room(count)?;
    draws.extend((0..count).map(|_| dice.below(n)));
    let mut comparisons = 0;
    draws.sort_unstable_by(|a, b| {
        comparisons += 1;
        a.cmp(b)
    });
    dice.work.steps += comparisons;
    dice.work.rounds += 1;
    Ok(draws)
}

/// Merges from the back, into the room that the repeats left. Returns the number of comparisons.
fn merge(held: &mut Vec<u64>, fresh: &[u64]) -> u64 {
    let (mut old, mut new, mut comparisons) = (held.len(), fresh.len(), 0);
    held.resize(old + new, 0);
    while old > 0 && new > 0 {
        let take_old = held[old - 1] > fresh[new - 1];
        held[old + new - 1] = held[old - 1].max(fresh[new - 1]);
        old -= usize::from(take_old);
        new -= usize::from(!take_old);
        comparisons += 1;
    }
    held[..new].copy_from_slice(&fresh[..new]);
    comparisons
}
