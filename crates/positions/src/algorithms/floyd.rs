//! `floyd`: for i from n - m to n - 1, draw r in 0..=i and add r, or i if r is there already.
//! Exactly m draws, O(m) expected time, O(m) space.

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
    for i in n - m..n {
        let r = rng.below(i + 1);
        let is_new = set.insert(r, ()).is_none();
        rng.note_outcome(r, is_new);
        if !is_new {
            rng.trace(format_args!("keep {i} instead"));
            set.insert(i, ());
        }
    }
    rng.work.steps = set.probes;
    Ok(Positions::from_sorted(set.into_sorted(), rng.work))
}
