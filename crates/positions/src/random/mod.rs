//! The bit generators. Their output is a format (docs/seeds.md), which the tests pin.

mod philox;
mod source;
mod threefry;
mod traced;
mod xoshiro;

pub(crate) use philox::KeyedHash;
pub(crate) use source::CountingRng;
pub use source::{Generator, RandomSource};
pub(crate) use traced::Traced;
pub(crate) use xoshiro::Xoshiro;

use crate::Seed;

/// What a block of random bits is for. Each purpose has counters of its own.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    BandCell = 1,
    FloorCell = 2,
    LateKeys = 3,
    Hash = 4,
    WideHash = 5,
    Stream = 6,
}

/// 256 bits that are independent for each seed, purpose and address.
#[inline]
pub(crate) fn block(seed: Seed, purpose: Purpose, [a, b, c]: [u64; 3]) -> [u64; 4] {
    threefry::encrypt(seed.words(), [purpose as u64, a, b, c])
}
