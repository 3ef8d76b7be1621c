//! The spot hash: a hash of four small ranges of a file, which cheaply shows most changes to it.

use std::ops::Range;

use drawlot_blocks::{Device, Offset, Request, Traffic};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use crate::Result;

/// The length of each range.
pub const SPOT_BYTES: u64 = 4096;

/// The ranges that are hashed in a file of `size` bytes: the first, the last and two between.
pub fn spots(size: u64) -> impl Iterator<Item = Range<u64>> {
    let start = move |index: u64| match index {
        _ if size <= 4 * SPOT_BYTES => index * SPOT_BYTES,
        3 => size - SPOT_BYTES,
        _ => size / 3 * index / SPOT_BYTES * SPOT_BYTES,
    };
    (0..size.div_ceil(SPOT_BYTES).min(4)).map(start).map(move |at| at..size.min(at + SPOT_BYTES))
}

/// A hash of the [`spots`] of the first `size` bytes of `data`.
pub fn spot_hash(data: &Device, size: u64) -> Result<u64> {
    let mut bytes = vec![0; size.min(4 * SPOT_BYTES) as usize];
    let buffers = spots(size).zip(bytes.chunks_mut(SPOT_BYTES as usize));
    let mut requests: Vec<_> =
        buffers.map(|(range, buf)| Request { offset: Offset(range.start), buf }).collect();
    data.counted_as(Traffic::Check).read_many(&mut requests)?;
    Ok(xxh3_64(&bytes))
}

/// The spot hash of a file whose bytes are all at hand.
pub fn spot_hash_of(file: &[u8]) -> u64 {
    let mut hash = Xxh3Default::new();
    spots(file.len() as u64)
        .for_each(|spot| hash.update(&file[spot.start as usize..spot.end as usize]));
    hash.digest()
}
