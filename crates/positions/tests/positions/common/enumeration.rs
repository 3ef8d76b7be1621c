//! Proof by enumeration: a sampler is run on every sequence of choices that it can meet.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use drawlot_positions::RandomSource;

/// Probability 1, as a number that every product of the small bounds used here divides.
pub(crate) const CERTAIN: u128 = 2u128.pow(32) * 3u128.pow(16) * 5u128.pow(10) * 7u128.pow(8);

/// Exact probabilities, in parts of `CERTAIN`.
pub(crate) type Law = BTreeMap<Vec<u64>, u128>;

/// Replays the choices made so far, and takes 0 for each new one.
pub(crate) struct Path(Arc<Mutex<Walk>>);

struct Walk {
    /// Each is a value and the bound that it was drawn below.
    choices: Vec<(u64, u64)>,
    made: usize,
    depth: usize,
}

impl RandomSource for Path {
    fn word(&mut self) -> u64 {
        panic!("only bounded integers can be enumerated")
    }

    fn below(&mut self, bound: u64) -> u64 {
        let mut walk = self.0.lock().unwrap();
        let index = walk.made;
        walk.made += 1;
        if index >= walk.depth {
            // This path will not count. Changing values let a sampler that redraws come to an end.
            return index as u64 % bound;
        }
        if index == walk.choices.len() {
            walk.choices.push((0, bound));
        }
        assert_eq!(walk.choices[index].1, bound);
        walk.choices[index].0
    }
}

/// For each number of draws up to `depth`, the outcomes of the runs that made that many.
pub(crate) fn laws_by_depth(
    depth: usize,
    sampler: impl Fn(Path) -> Vec<u64>,
) -> BTreeMap<usize, Law> {
    let walk = Arc::new(Mutex::new(Walk { choices: Vec::new(), made: 0, depth }));
    let mut laws = BTreeMap::<usize, Law>::new();
    loop {
        let outcome = sampler(Path(walk.clone()));
        let mut walk = walk.lock().unwrap();
        if walk.made <= depth {
            let paths: u128 = walk.choices.iter().map(|choice| u128::from(choice.1)).product();
            assert_eq!(CERTAIN % paths, 0);
            *laws.entry(walk.made).or_default().entry(outcome).or_default() += CERTAIN / paths;
        }
        walk.made = 0;
        while walk.choices.pop_if(|(value, bound)| *value + 1 == *bound).is_some() {}
        let Some((value, _)) = walk.choices.last_mut() else { return laws };
        *value += 1;
    }
}

/// The law of a sampler that never redraws.
pub(crate) fn law(sampler: impl Fn(Path) -> Vec<u64>) -> Law {
    let mut law = Law::new();
    for (outcome, chance) in laws_by_depth(usize::MAX, sampler).into_values().flatten() {
        *law.entry(outcome).or_default() += chance;
    }
    law
}

/// The law that shares `total` equally among the outcomes.
pub(crate) fn evenly(outcomes: Vec<Vec<u64>>, total: u128) -> Law {
    let share = total / outcomes.len() as u128;
    outcomes.into_iter().map(|outcome| (outcome, share)).collect()
}
