//! Which records to draw: exact random samples of the positions `0..n`, in ascending order.
//!
//! A [`Draw`] runs any [`Algorithm`] within a memory budget, spilling to disk where the method
//! allows, and counts the [`Work`] that its bounds refer to. [`merge`] combines samples that were
//! drawn apart.
//!
//! The default algorithm can also be used directly. [`Keys`] gives every position a random [`Rank`]
//! that depends on the [`Seed`] alone, and computes only the low ones. The sample of m is the m
//! lowest ranks, so samples nest, and one seed gives one sample whether or not n is known in advance.
//!
//! ```
//! use drawlot_positions::{Algorithm, Draw, Keys, Rank, Seed};
//!
//! let (n, m, seed) = (1_000_000_000_000, 3, Seed::from(7));
//! let sample = Draw::new(Algorithm::Keys, n, m, seed).start()?.collect::<Result<Vec<_>, _>>()?;
//! assert_eq!(sample, [652_487_205_166, 680_181_280_681, 897_757_398_323]);
//!
//! let keys = Keys::new(seed);
//! let ranks = keys.ranks(0..n, Rank::MIN..keys.threshold(n, m));
//! assert!(ranks.map(|rank| rank.position).eq(sample));
//! # Ok::<(), drawlot_positions::Error>(())
//! ```

mod algorithm;
mod algorithms;
mod disk;
mod distributions;
mod draw;
mod error;
mod hash_table;
mod keys;
mod memory;
mod merge;
mod one_pass;
mod positions;
mod random;
mod seed;
#[cfg(test)]
#[path = "../tests/positions/common/statistics.rs"]
mod statistics;
mod work;

pub use algorithm::{Algorithm, ParseAlgorithmError};
pub use draw::Draw;
pub use error::Error;
pub use keys::{Keys, Rank, Ranks, Repeats};
pub use merge::merge;
#[doc(hidden)]
pub use one_pass::{Admission, OnePass};
pub use positions::{Positions, Unsorted};
pub use random::{Generator, RandomSource};
pub use seed::{ParseSeedError, Seed};
pub use work::Work;
