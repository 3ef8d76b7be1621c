//! `sort`: draw as many as are missing, sort, merge, drop repeats, and go again.
//! O(m log m) expected time, O(m) space, O(log m / log(n/m)) rounds.

use std::io;

use crate::memory::try_with_capacity;
use crate::random::CountingRng;
use crate::{Positions, RandomSource};

/// The size of the sample, and of a later round's draws beside it.
pub(crate) fn bytes(m: u64) -> u128 {
    16 * u128::from(m)
}

pub(crate) fn sample(
    n: u64,
    m: u64,
    mut rng: CountingRng<impl RandomSource>,
) -> io::Result<Positions> {
    let mut distinct = round(n, m, &mut rng)?;
    let pairs = |equal: &[u64]| equal.len() as u64 * (equal.len() as u64 - 1) / 2;
    rng.work.colliding_pairs = distinct.chunk_by(u64::eq).map(pairs).sum();
    drop_repeats(&mut distinct, &mut rng);
    while (distinct.len() as u64) < m {
        let fresh = round(n, m - distinct.len() as u64, &mut rng)?;
        rng.work.steps += merge(&mut distinct, &fresh);
        drop_repeats(&mut distinct, &mut rng);
    }
    rng.work.comparisons = rng.work.steps;
    Ok(Positions::from_sorted(distinct, rng.work))
}

fn round(n: u64, count: u64, rng: &mut CountingRng<impl RandomSource>) -> io::Result<Vec<u64>> {
    let mut draws = try_with_capacity(count)?;
    draws.extend((0..count).map(|_| rng.below(n)));
    let mut comparisons = 0;
    draws.sort_unstable_by(|a, b| {
        comparisons += 1;
        a.cmp(b)
    });
    rng.work.steps += comparisons;
    rng.work.rounds += 1;
    let round = rng.work.rounds;
    rng.trace(format_args!("end round {round}: sort its {count} draws"));
    Ok(draws)
}

fn drop_repeats(sorted: &mut Vec<u64>, rng: &mut CountingRng<impl RandomSource>) {
    sorted.dedup_by(|next, kept| {
        if next == kept {
            rng.note_outcome(*next, false);
        }
        next == kept
    });
}

/// Merges from the back, into the room that the repeats left. Returns the number of comparisons.
fn merge(distinct: &mut Vec<u64>, fresh: &[u64]) -> u64 {
    let (mut old, mut new, mut comparisons) = (distinct.len(), fresh.len(), 0);
    distinct.resize(old + new, 0);
    while old > 0 && new > 0 {
        let take_old = distinct[old - 1] > fresh[new - 1];
        distinct[old + new - 1] = distinct[old - 1].max(fresh[new - 1]);
        old -= usize::from(take_old);
        new -= usize::from(!take_old);
        comparisons += 1;
    }
    distinct[..new].copy_from_slice(&fresh[..new]);
    comparisons
}
