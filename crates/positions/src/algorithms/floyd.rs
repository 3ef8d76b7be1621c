//! `floyd`: for i from n - m to n - 1, draw r in 0..=i and add r, or i if r is there already.
//! Exactly m draws, O(m) expected time, O(m) space.

use std::io;

use crate::random::Dice;
use crate::table::Table;
use crate::{Positions, RandomSource};

pub(crate) fn bytes(m: u64) -> u128 {
    Table::<()>::bytes(m)
}

pub(crate) fn sample(n: u64, m: u64, mut dice: Dice<impl RandomSource>) -> io::Result<Positions> {
    let mut set = Table::new(m)?;
    for i in n - m..n {
        if set.insert(dice.below(i + 1), ()).is_some() {
            set.insert(i, ());
        }
    }
    dice.work.steps = set.probes;
    Ok(Positions::finished(set.into_sorted(), dice.work))
}
