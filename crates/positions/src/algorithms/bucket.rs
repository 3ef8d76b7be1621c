//! `bucket`: `sort` with m buckets, where position p goes to floor(p * m / n). A bucket holds one
//! position on average, and a round touches only those it hits. O(m) expected time, O(m) space.

use std::io;

use super::{NIL, linked_bytes};
use crate::memory::{try_filled, try_with_capacity};
use crate::random::CountingRng;
use crate::{Positions, RandomSource};

/// Each bucket is an ascending linked list.
struct Buckets {
    heads: Vec<u32>,
    positions: Vec<u64>,
    links: Vec<u32>,
    comparisons: u64,
}

pub(crate) fn bytes(m: u64) -> u128 {
    linked_bytes(m, 4 + 8 + 4)
}

pub(crate) fn sample(
    n: u64,
    m: u64,
    mut rng: CountingRng<impl RandomSource>,
) -> io::Result<Positions> {
    let mut buckets = Buckets {
        heads: try_filled(m, NIL)?,
        positions: try_with_capacity(m)?,
        links: try_with_capacity(m)?,
        comparisons: 0,
    };
    while (buckets.positions.len() as u64) < m {
        rng.work.rounds += 1;
        for _ in buckets.positions.len() as u64..m {
            let position = rng.below(n);
            let bucket = u128::from(position) * u128::from(m) / u128::from(n);
            let held = buckets.positions.len();
            rng.trace(format_args!("look in bucket {bucket}"));
            rng.work.steps += buckets.insert(bucket as usize, position);
            rng.note_outcome(position, buckets.positions.len() > held);
        }
        let round = rng.work.rounds;
        rng.trace(format_args!("end round {round}"));
    }
    // Reading out visits every bucket once.
    rng.work.steps += m;
    rng.work.comparisons = buckets.comparisons;
    Ok(Positions::from_sorted(buckets.in_order(), rng.work))
}

impl Buckets {
    /// Adds the position unless it is there, and returns the number of links followed.
    fn insert(&mut self, bucket: usize, position: u64) -> u64 {
        let (mut link, mut steps) = (&mut self.heads[bucket], 1);
        while *link != NIL {
            let entry = *link as usize;
            self.comparisons += 1;
            if self.positions[entry] == position {
                return steps;
            } else if self.positions[entry] > position {
                break;
            }
            link = &mut self.links[entry];
            steps += 1;
        }
        let after = std::mem::replace(link, self.positions.len() as u32);
        self.positions.push(position);
        self.links.push(after);
        steps
    }

    fn in_order(self) -> impl Iterator<Item = u64> {
        let (mut heads, mut entry) = (self.heads.into_iter(), NIL);
        std::iter::from_fn(move || {
            while entry == NIL {
                entry = heads.next()?;
            }
            let position = self.positions[entry as usize];
            entry = self.links[entry as usize];
            Some(position)
        })
    }
}
