//! `reservoir` (Algorithm R): the j-th record draws one of j slots, and takes it if it is among the
//! first m. It never looks at n except to stop. Exactly n - m draws, O(n) time, O(m) space.

use std::io;

use crate::memory::with_room;
use crate::random::Dice;
use crate::{Positions, RandomSource};

pub(crate) fn bytes(m: u64) -> u128 {
    8 * u128::from(m)
}

pub(crate) fn sample(n: u64, m: u64, mut dice: Dice<impl RandomSource>) -> io::Result<Positions> {
    let mut reservoir = with_room(m)?;
    reservoir.extend(0..m);
    dice.work.steps = m;
    for position in m..n {
        dice.work.steps += 1;
        let slot = dice.below(position + 1);
        if slot < m {
            reservoir[slot as usize] = position;
        }
    }
    Ok(Positions::sorting(reservoir, dice.work))
}
