//! `hash`: draw until a hash set holds m. O(m) expected time, O(m) space.

use std::io;

use crate::hash_table::HashTable;
use crate::random::CountingRng;
use crate::{Positions, RandomSource};

pub(crate) fn bytes(m: u64) -> u128 {
    HashTable::<()>::bytes(m)
}

pub(crate) fn sample(
    n: u64,
    m: u64,
    mut rng: CountingRng<impl RandomSource>,
) -> io::Result<Positions> {
    let mut set = HashTable::new(m)?;
    while set.len() < m {
        let position = rng.below(n);
        rng.note_outcome(position, set.insert(position, ()).is_none());
    }
    rng.work.steps = set.probes;
    Ok(Positions::from_sorted(set.into_sorted(), rng.work))
}
