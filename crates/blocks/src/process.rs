//! What the system allows this process, and what Linux reports about it.

use std::{fs, io};

/// The most open files that macOS is sure to allow. Its hard limit is usually infinite, but a soft
/// limit above this may be refused.
pub const OPEN_MAX: usize = 10_240;

/// The most bytes that the process has had resident. `getrusage` would include its parent's peak.
pub fn peak_memory() -> io::Result<u64> {
    Ok(reported("/proc/self/status", "VmHWM:")? * 1024)
}

/// The bytes that the process has caused to be fetched from storage.
pub fn bytes_read() -> io::Result<u64> {
    reported("/proc/self/io", "read_bytes:")
}

/// The number after `key` in a file of `/proc`. On other systems that is an error.
fn reported(path: &str, key: &str) -> io::Result<u64> {
    let named = |cause: io::Error| io::Error::new(cause.kind(), format!("{path}: {cause}"));
    let text = fs::read_to_string(path).map_err(named)?;
    let value = text.lines().find_map(|line| line.strip_prefix(key)?.split_whitespace().next());
    let value = value.and_then(|digits| digits.parse().ok());
    value.ok_or_else(|| io::Error::other(format!("{path} has no {key} line")))
}
