//! How large the parts of an upload are.

use std::io::{self, ErrorKind};

use crate::url::Scheme;

/// S3 and Google refuse a smaller part, unless it is the last.
pub(super) const MIN_PART_LEN: u64 = 5 << 20;

/// The smallest parts in which this kind of store takes an object of `len` bytes.
pub(super) fn part_len(scheme: Scheme, len: u64) -> io::Result<u64> {
    let (max_parts, max_len): (u64, u64) = match scheme {
        Scheme::Azure => (50_000, 50_000 * (4000 << 20)),
        Scheme::Google => (10_000, 5 << 40),
        _ => (10_000, 10_000 * (5 << 30)),
    };
    if len > max_len {
        let message =
            format!("it has {len} bytes, and this store's objects at most {max_len}; split it");
        return Err(io::Error::new(ErrorKind::FileTooLarge, message));
    }
    Ok(len.div_ceil(max_parts).max(MIN_PART_LEN))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_grow_up_to_each_stores_limit() {
        for (scheme, largest, part) in [
            (Scheme::S3, 50_000 << 30, 5 << 30),
            (Scheme::Google, 5 << 40, 549_755_814),
            (Scheme::Azure, 200_000_000 << 20, 4000 << 20),
        ] {
            assert_eq!(part_len(scheme, 0).unwrap(), 5 << 20);
            assert_eq!(part_len(scheme, largest).unwrap(), part);
            assert!(part_len(scheme, largest + 1).is_err());
        }
    }
}
