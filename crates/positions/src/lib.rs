//! Which records to draw: exact random samples of the positions `0..n`, in ascending order.
//!
//! [`Keys`] gives every position a random [`Rank`] that depends on the [`Seed`] alone, and computes
//! only the low ones. The sample of m is the m lowest ranks, so samples nest, and one seed gives
//! one sample whether or not n is known in advance.
//!
//! ```
//! use drawlot_positions::{Keys, Rank, Seed};
//!
//! let (n, m) = (1_000_000_000_000, 5);
//! let keys = Keys::new(Seed::from(7));
//! let sample: Vec<Rank> = keys.ranks(0..n, Rank::MIN..keys.threshold(n, m)).collect();
//! assert_eq!(sample.len(), 5);
//! assert!(sample.is_sorted_by_key(|rank| rank.position));
//! ```

mod keys;
mod random;
mod seed;

pub use keys::{Keys, Rank, Ranks, Repeats};
pub use seed::{ParseSeedError, Seed};
