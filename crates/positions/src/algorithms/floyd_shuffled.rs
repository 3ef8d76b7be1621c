//! `floyd-shuffled`: `floyd` on a list. Append r, and if r was there, put i where it stood. Every
//! ordering is equally likely. Exactly m draws, O(m) expected time, O(m) space.

use std::io;

use crate::hash_table::HashTable;
use crate::memory::try_with_capacity;
use crate::random::CountingRng;
use crate::{RandomSource, Work};

pub(crate) fn bytes(m: u64) -> u128 {
    HashTable::<usize>::bytes(m) + 8 * u128::from(m)
}

pub(crate) fn list(
    n: u64,
    m: u64,
    mut rng: CountingRng<impl RandomSource>,
) -> io::Result<(Vec<u64>, Work)> {
    let (mut list, mut places) = (try_with_capacity(m)?, HashTable::new(m)?);
    for i in n - m..n {
        let r = rng.below(i + 1);
        if let Some(place) = places.insert(r, list.len()) {
            list[place] = i;
            places.insert(i, place);
            rng.work.collisions += 1;
            rng.trace(format_args!("put {i} where {r} stood"));
        }
        rng.trace(format_args!("append {r}"));
        list.push(r);
    }
    rng.work.steps = places.probes;
    Ok((list, rng.work))
}
