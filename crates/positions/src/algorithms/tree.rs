//! `tree`: draw until a search tree holds m. O(m log m) expected time, O(m) space, and no sort.
//!
//! The draws arrive in random order, so the tree stays shallow without being balanced.

use std::io;

use super::{NIL, linked_bytes};
use crate::memory::try_with_capacity;
use crate::random::CountingRng;
use crate::{Positions, RandomSource};

struct Node {
    position: u64,
    /// The lesser child, then the greater.
    children: [u32; 2],
}

pub(crate) fn bytes(m: u64) -> u128 {
    linked_bytes(m, size_of::<Node>())
}

pub(crate) fn sample(
    n: u64,
    m: u64,
    mut rng: CountingRng<impl RandomSource>,
) -> io::Result<Positions> {
    let mut nodes = try_with_capacity(m)?;
    nodes.push(Node { position: rng.below(n), children: [NIL; 2] });
    rng.note_outcome(nodes[0].position, true);
    while (nodes.len() as u64) < m {
        let (position, held) = (rng.below(n), nodes.len());
        rng.work.steps += insert(&mut nodes, position);
        rng.note_outcome(position, nodes.len() > held);
    }
    rng.work.comparisons = rng.work.steps;
    Ok(Positions::from_sorted(in_order(nodes), rng.work))
}

/// Adds the position unless it is there, and returns the number of comparisons.
fn insert(nodes: &mut Vec<Node>, position: u64) -> u64 {
    let (new, mut at, mut comparisons) = (nodes.len() as u32, 0, 1);
    while nodes[at].position != position {
        let side = usize::from(position > nodes[at].position);
        let child = &mut nodes[at].children[side];
        if *child == NIL {
            *child = new;
            nodes.push(Node { position, children: [NIL; 2] });
            break;
        }
        at = *child as usize;
        comparisons += 1;
    }
    comparisons
}

fn in_order(nodes: Vec<Node>) -> impl Iterator<Item = u64> {
    let (mut path, mut subtree) = (Vec::new(), 0);
    std::iter::from_fn(move || {
        while subtree != NIL {
            path.push(subtree);
            subtree = nodes[subtree as usize].children[0];
        }
        let node = &nodes[path.pop()? as usize];
        subtree = node.children[1];
        Some(node.position)
    })
}
