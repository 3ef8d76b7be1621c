//! `heap`: a random key for every record, and a min-heap of the m largest. It never looks at n
//! except to stop. Exactly n draws, O(n log m) time at worst, O(m) space.

use std::io;

use crate::memory::try_with_capacity;
use crate::one_pass::{Admission, RunningSample};
use crate::random::CountingRng;
use crate::{Positions, RandomSource, Rank, Work};

pub(crate) fn bytes(m: u64) -> u128 {
    size_of::<Rank>() as u128 * u128::from(m)
}

pub(crate) fn sample(n: u64, m: u64, rng: CountingRng<impl RandomSource>) -> io::Result<Positions> {
    let mut heap = Heap::new(m, rng)?;
    while heap.admit_before(n).is_some() {}
    let (work, mut ranks) = (heap.work(), heap.ranks);
    ranks.sort_unstable_by_key(|rank| rank.position);
    Ok(Positions::from_sorted(ranks.into_iter().map(|rank| rank.position), work))
}

pub(crate) struct Heap<R> {
    ranks: Vec<Rank>,
    /// The first record that has no key yet.
    next: u64,
    rng: CountingRng<R>,
}

impl<R: RandomSource> Heap<R> {
    pub(crate) fn new(m: u64, mut rng: CountingRng<R>) -> io::Result<Self> {
        let mut ranks = try_with_capacity(m)?;
        for position in 0..m {
            ranks.push(Rank { key: rng.word(), position });
            rng.trace(format_args!("take {position} with that key"));
        }
        for node in (0..ranks.len() / 2).rev() {
            rng.work.steps += sift_down(&mut ranks, node);
        }
        Ok(Self { ranks, next: m, rng })
    }
}

impl<R: RandomSource> RunningSample for Heap<R> {
    #[inline]
    fn admit_before(&mut self, end: u64) -> Option<Admission> {
        let (Self { ranks, next, rng }, mut admission) = (self, None);
        let (least, start) = (ranks[0], *next);
        for position in start..end {
            let rank = Rank { key: rng.word(), position };
            if least < rank {
                rng.trace(format_args!(
                    "take {position} in place of {}, whose key was the least",
                    least.position
                ));
                ranks[0] = rank;
                rng.work.steps += sift_down(ranks, 0);
                admission = Some(Admission { position, evicted: Some(least.position) });
                break;
            }
            rng.trace(format_args!("pass over {position}: its key is below all in the heap"));
        }
        *next = admission.map_or(end.max(start), |admission| admission.position + 1);
        rng.work.steps += *next - start;
        admission
    }

    fn work(&self) -> Work {
        Work { comparisons: self.rng.work.steps, ..self.rng.work }
    }
}

/// Returns the number of comparisons, which the standard library's heap would hide.
fn sift_down(heap: &mut [Rank], mut node: usize) -> u64 {
    let mut comparisons = 0;
    while 2 * node + 1 < heap.len() {
        let mut child = 2 * node + 1;
        if child + 1 < heap.len() {
            child += usize::from(heap[child + 1] < heap[child]);
            comparisons += 1;
        }
        comparisons += 1;
        if heap[node] < heap[child] {
            break;
        }
        heap.swap(node, child);
        node = child;
    }
    comparisons
}
