//! `external`: `sort` on an external sort. O((m/B) log_{M/B}(m/B)) spill I/Os, in any memory.
//!
//! The sample is the first m distinct values drawn. The first m draws all belong to it, so they are
//! sorted with no record of their order. Drawing only what is missing would then cost a pass over
//! them for each of O(log m) rounds. Instead the second round draws more than it needs, numbers the
//! draws, and keeps the earliest new values. A third round is rare.

use std::io;

use drawlot_blocks::{Io, Sorter};

use crate::disk::{PositionList, sorted, sorted_positions};
use crate::positions::Precomputed;
use crate::random::CountingRng;
use crate::{Positions, RandomSource};

/// Needs m <= n/2.
pub(crate) fn sample(
    n: u64,
    m: u64,
    mut rng: CountingRng<impl RandomSource>,
    io: &Io,
    memory: usize,
) -> io::Result<Positions> {
    // At most three lists and sorters are in use together, besides the buffers that read a list.
    let quarter = memory / 4;
    let mut distinct = first_round(n, m, &mut rng, io, quarter)?;
    while distinct.len() < m {
        let extra = later_round(n, m, &distinct, &mut rng, io, quarter)?;
        let complete = distinct.len() + extra.len() == m;
        let both = union(PositionList::read(distinct), sorted_positions(extra)?);
        if complete {
            return Ok(Positions::new(Precomputed(both, rng.work)));
        }
        distinct = PositionList::new(io, quarter);
        for position in both {
            distinct.push(position?)?;
        }
    }
    Ok(Positions::new(Precomputed(PositionList::read(distinct), rng.work)))
}

/// About how many bytes [`sample`] writes to spill files and reads from them.
pub(crate) fn spilled_bytes(n: u64, m: u64, memory: usize) -> f64 {
    let (n, m, quarter) = (n as f64, m as f64, memory / 4);
    let distinct = -n * libm::expm1(-m / n);
    let (missing, redrawn) = (m - distinct, n * libm::log1p((m - distinct) / (n - m)));
    let sorted = Sorter::<1>::spilled_bytes(3 * quarter, m, 0.0)
        + Sorter::<2>::spilled_bytes(quarter, redrawn, 0.0)
        + Sorter::<2>::spilled_bytes(quarter, missing, 0.0)
        + Sorter::<1>::spilled_bytes(quarter, missing, 0.0);
    // The list is written once and read at the end, and a second round reads it too.
    let list = if 8.0 * distinct > quarter as f64 { 8.0 * distinct } else { 0.0 };
    2.0 * sorted + list * (2.0 + missing.min(1.0))
}

/// Makes m draws, and returns the distinct values in ascending order.
fn first_round(
    n: u64,
    m: u64,
    rng: &mut CountingRng<impl RandomSource>,
    io: &Io,
    quarter: usize,
) -> io::Result<PositionList> {
    rng.work.rounds += 1;
    let mut draws = Sorter::new(io, 3 * quarter);
    for _ in 0..m {
        draws.push([rng.below(n)], &[])?;
    }
    rng.trace(format_args!("end round 1: sort its {m} draws"));
    let (mut distinct, mut previous, mut copies) = (PositionList::new(io, quarter), None, 0);
    for position in sorted_positions(draws)? {
        let position = position?;
        if previous.replace(position) == Some(position) {
            rng.work.colliding_pairs += copies;
            copies += 1;
            rng.note_outcome(position, false);
        } else {
            distinct.push(position)?;
            copies = 1;
        }
    }
    rng.work.steps += m;
    Ok(distinct)
}

/// Draws again, and returns the earliest values that are not in `distinct`: as many as it lacks, or
/// occasionally fewer.
fn later_round(
    n: u64,
    m: u64,
    distinct: &PositionList,
    rng: &mut CountingRng<impl RandomSource>,
    io: &Io,
    quarter: usize,
) -> io::Result<Sorter<1>> {
    let missing = m - distinct.len();
    let mut by_position = Sorter::new(io, quarter);
    for draw_number in 0..draws_to_make(missing, n - m, m) {
        by_position.push([rng.below(n), draw_number], &[])?;
    }
    rng.work.rounds += 1;
    rng.work.steps += distinct.len() + by_position.len();
    let round = rng.work.rounds;
    rng.trace(format_args!("end round {round}: keep the earliest {missing} new positions"));

    let mut by_draw_number = Sorter::new(io, quarter);
    let (mut old, mut previous) = (PositionList::read(distinct), None);
    let mut next_old = old.next().transpose()?;
    for draw in sorted(by_position)? {
        let [position, draw_number] = draw?;
        while next_old.is_some_and(|old| old < position) {
            next_old = old.next().transpose()?;
        }
        if previous.replace(position) != Some(position) && next_old != Some(position) {
            by_draw_number.push([draw_number, position], &[])?;
        } else {
            rng.note_outcome(position, false);
        }
    }

    let mut earliest = Sorter::new(io, quarter);
    for draw in sorted(by_draw_number)? {
        let [_, position] = draw?;
        if earliest.len() < missing {
            earliest.push([position], &[])?;
        }
    }
    Ok(earliest)
}

/// The mean number of draws that find `missing` new values, plus three standard deviations or more.
fn draws_to_make(missing: u64, unchosen: u64, m: u64) -> u64 {
    let (missing, unchosen) = (missing as f64, unchosen as f64);
    let mean = (unchosen + m as f64) * libm::log1p(missing / unchosen);
    // Each value takes a geometric number of draws, with variance at most 2m / unchosen.
    let deviation = libm::sqrt(missing * 2.0 * m as f64 / unchosen);
    (mean + 3.0 * deviation + 1.0) as u64
}

/// Merges two ascending lists that have nothing in common. An error comes out as soon as it is met.
fn union(
    a: impl Iterator<Item = io::Result<u64>>,
    b: impl Iterator<Item = io::Result<u64>>,
) -> impl Iterator<Item = io::Result<u64>> {
    let (mut a, mut b) = (a.peekable(), b.peekable());
    std::iter::from_fn(move || match (a.peek(), b.peek()) {
        (Some(Ok(x)), Some(Ok(y))) if y < x => b.next(),
        (None, _) | (_, Some(Err(_))) => b.next(),
        _ => a.next(),
    })
}
