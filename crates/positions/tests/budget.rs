//! What each algorithm really allocates, against its budget. The allocator is the process's, so this
//! file holds one test.

use std::alloc::System;

use cap::Cap;
use drawlot_positions::{Algorithm, Draw, Error, Keys};

#[global_allocator]
static ALLOCATOR: Cap<System> = Cap::new(System, usize::MAX);

/// Passing the limit aborts the test. Spill buffers are mapped, and the block layer tests those.
#[test]
fn the_heap_stays_within_the_budget() {
    let (budget, fixed) = (4 << 20, 700 << 10);
    ALLOCATOR.set_limit(ALLOCATOR.allocated() + budget + fixed).unwrap();
    for &algorithm in Algorithm::ALL {
        // The sizes at which 40, 16 and 8 bytes a position just fit, and one that does not.
        for m in [budget / 40, budget / 16, budget / 8, budget / 4].map(|m| m as u64) {
            let n = if algorithm == Algorithm::Swap { budget as u64 / 8 } else { 2 * m };
            match Draw::new(algorithm, n, m, 1.into()).memory(budget).start() {
                Ok(positions) => assert_eq!(positions.map(Result::unwrap).count() as u64, m.min(n)),
                Err(error) => {
                    assert!(matches!(error, Error::Memory { .. }) && m > budget as u64 / 40)
                }
            }
        }
    }
    assert_eq!(Keys::new(1.into()).with_replacement(1, 5_000_000).count(), 5_000_000);
}
