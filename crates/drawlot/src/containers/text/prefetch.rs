//! Asks at once for all the bytes of an object that opening it will read. A wrong guess costs time
//! only.

use std::path::Path;

use drawlot_blocks::{Io, Traffic};

use super::detect::HEAD_BYTES;
use super::index::TRAILER;
use crate::container::index_file::possible_paths;
use crate::container::{SPOT_BYTES, spots};
use crate::{Access, Options};

/// Up to this size, it is cheapest to get a whole object in one request.
const SMALL: u64 = 64 << 10;

pub(crate) fn prefetch(io: &Io, options: &Options, url: &Path, size: u64) {
    if options.hints.record_size.is_some() {
        let header = 0..options.hints.header_bytes.unwrap_or(0).max(SPOT_BYTES);
        return io.expect(&[(url, &[header])]);
    }
    let paths = match options.access {
        Access::Auto | Access::Index => possible_paths(options, url),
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
