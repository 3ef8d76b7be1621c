//! `external`: `sort` on an external sort. O((m/B) log_{M/B}(m/B)) spill I/Os, in any memory.
//!
//! The sample is the first m distinct values drawn. The first m draws all belong to it, so they are
//! sorted bare. Drawing only what is missing would then cost a pass over them for each of O(log m)
//! rounds. Instead the second round overdraws, tags each draw with its turn, and keeps the earliest
//! new values. A third round is rare.

use std::io;

use drawlot_blocks::{Io, Sorter};

use crate::disk::{List, sorted, sorted_positions};
use crate::positions::Finished;
use crate::random::Dice;
use crate::{Positions, RandomSource};

/// Needs m <= n/2.
pub(crate) fn sample(
    n: u64,
    m: u64,
    mut dice: Dice<impl RandomSource>,
    io: &Io,
    memory: usize,
) -> io::Result<Positions> {
    // At most three lists and sorters are in use together, besides the buffers that read a list.
    let quarter = memory / 4;
    let mut held = first_round(n, m, &mut dice, io, quarter)?;
    while held.len() < m {
        let extra = later_round(n, m, &held, &mut dice, io, quarter)?;
        let complete = held.len() + extra.len() == m;
        let both = union(List::read(held), sorted_positions(extra)?);
        if complete {
            return Ok(Positions::new(Finished(both, dice.work)));
        }
        held = List::new(io, quarter);
        for position in both {
            held.push(position?)?;
        }
    }
    Ok(Positions::new(Finished(List::read(held), dice.work)))
}

fn first_round(
    n: u64,
    m: u64,
    dice: &mut Dice<impl RandomSource>,
    io: &Io,
    quarter: usize,
) -> io::Result<List> {
    dice.work.rounds += 1;
    let mut draws = Sorter::new(io, 3 * quarter);
    for _ in 0..m {
        draws.push([dice.below(n)], &[])?;
    }
    let (mut held, mut previous, mut copies) = (List::new(io, quarter), None, 0);
    for position in sorted_positions(draws)? {
        let position = position?;
        if previous.replace(position) == Some(position) {
            dice.work.colliding_pairs += copies;
            copies += 1;
        } else {
            held.push(position)?;
            copies = 1;
        }
    }
    dice.work.steps += m;
    Ok(held)
}

/// The next new values drawn: as many as `held` lacks, or now and then fewer.
fn later_round(
    n: u64,
    m: u64,
    held: &List,
    dice: &mut Dice<impl RandomSource>,
    io: &Io,
    quarter: usize,
) -> io::Result<Sorter<1>> {
    let missing = m - held.len();
    let mut by_position = Sorter::new(io, quarter);
    for turn in 0..overdraw(missing, n - m, m) {
        by_position.push([dice.below(n), turn], &[])?;
    }
    dice.work.rounds += 1;
    dice.work.steps += held.len() + by_position.len();

    let mut by_turn = Sorter::new(io, quarter);
    let (mut old, mut previous) = (List::read(held), None);
    let mut next_old = old.next().transpose()?;
    for draw in sorted(by_position)? {
        let [position, turn] = draw?;
        while next_old.is_some_and(|old| old < position) {
            next_old = old.next().transpose()?;
        }
        if previous.replace(position) != Some(position) && next_old != Some(position) {
            by_turn.push([turn, position], &[])?;
        }
    }

    let mut earliest = Sorter::new(io, quarter);
    for draw in sorted(by_turn)? {
        let [_, position] = draw?;
        if earliest.len() < missing {
            earliest.push([position], &[])?;
        }
    }
    Ok(earliest)
}

/// The mean number of draws that find `missing` new values, plus three standard deviations or more.
fn overdraw(missing: u64, unchosen: u64, m: u64) -> u64 {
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
