//! What a field holds.

mod amount;

pub use amount::*;
