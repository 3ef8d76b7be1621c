//! `hash`: draw until a hash set holds m. O(m) expected time, O(m) space.

use std::io;

use crate::random::Dice;
use crate::table::Table;
use crate::{Positions, RandomSource};

pub(crate) fn bytes(m: u64) -> u128 {
    Table::<()>::bytes(m)
}

pub(crate) fn sample(n: u64, m: u64, mut dice: Dice<impl RandomSource>) -> io::Result<Positions> {
    let mut set = Table::new(m)?;
    while set.len() < m {
        set.insert(dice.below(n), ());
    }
    dice.work.steps = set.probes;
    Ok(Positions::finished(set.into_sorted(), dice.work))
}
