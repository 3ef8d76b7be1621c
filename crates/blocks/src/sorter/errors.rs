//! The errors of a sort.

use std::io;

/// For any call after an error that lost entries.
pub(super) fn broken() -> io::Error {
    io::Error::other("the sort cannot go on after an earlier error")
}

/// For bytes read back that differ from those written.
pub fn damaged() -> io::Error {
    let message = "a spill file did not give back what was written to it; \
                   check that disk, or choose another directory with --temp-dir";
    io::Error::new(io::ErrorKind::InvalidData, message)
}
