//! Asks at once for all the bytes of an object that opening it will read. A wrong guess costs time
//! only.

use std::path::Path;

use drawlot_blocks::{Io, Traffic};
use drawlot_core::source::index_file::possible_paths;
use drawlot_core::source::{SPOT_BYTES, spots};
use drawlot_core::{Access, Settings};

use super::detect::HEAD_BYTES;
use super::index::TRAILER;

/// Up to this size, it is cheapest to get a whole object in one request.
const SMALL: u64 = 64 << 10;

/// Asks at once for all that opening an object of this size will read.
pub fn prefetch(io: &Io, settings: &Settings, url: &Path, size: u64) {
    if settings.hints.record_size.is_some() {
        let header = 0..settings.hints.header_bytes.unwrap_or(0).max(SPOT_BYTES);
        return io.expect(&[(url, &[header])]);
    }
    let paths = match settings.access {
        Access::Auto | Access::Index => possible_paths(settings, url),
        _ => Vec::new(),
    };
    let stamped = |path| Some((io.stamp(path, Traffic::Index).ok()?.len, path));
    let front = 0..HEAD_BYTES as u64;
    match paths.iter().map(|path| &**path).find_map(stamped) {
        None => io.expect(&[(url, &[front])]),
        Some((len, path)) => {
            let checked: Vec<_> = if size <= SMALL { vec![front] } else { spots(size).collect() };
            let tail = len.saturating_sub(if len <= SMALL { len } else { TRAILER as u64 })..len;
            io.expect(&[(url, &checked), (path, &[tail])]);
        }
    }
}
