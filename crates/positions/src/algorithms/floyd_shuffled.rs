//! `floyd-shuffled`: `floyd` on a list. Append r, and if r was there, put i where it stood. Every
//! ordering is equally likely. Exactly m draws, O(m) expected time, O(m) space.

use std::io;

use crate::memory::with_room;
use crate::random::Dice;
use crate::table::Table;
use crate::{RandomSource, Work};

pub(crate) fn bytes(m: u64) -> u128 {
    Table::<usize>::bytes(m) + 8 * u128::from(m)
}

pub(crate) fn list(
    n: u64,
    m: u64,
    mut dice: Dice<impl RandomSource>,
) -> io::Result<(Vec<u64>, Work)> {
    let (mut list, mut places) = (with_room(m)?, Table::new(m)?);
    for i in n - m..n {
        let r = dice.below(i + 1);
        if let Some(place) = places.insert(r, list.len()) {
            list[place] = i;
            places.insert(i, place);
        }
        list.push(r);
    }
    dice.work.steps = places.probes;
    Ok((list, dice.work))
}
