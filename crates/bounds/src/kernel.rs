//! What Linux reports about this process in `/proc`. On other systems each function returns an
//! error.

use std::{fs, io};

pub(crate) use drawlot_blocks::process::{bytes_read, peak_memory};

/// Resets the peak of resident memory to the present amount, and returns that amount in bytes.
pub(crate) fn reset_peak_memory() -> io::Result<u64> {
    release_free_memory();
    let path = "/proc/self/clear_refs";
    let file = fs::OpenOptions::new().write(true).open(path);
    let written = file.and_then(|mut file| io::Write::write_all(&mut file, b"5"));
    written.map_err(|cause| io::Error::new(cause.kind(), format!("{path}: {cause}")))?;
    peak_memory()
}

/// glibc keeps freed pages resident, and the next trial would use them without raising the peak.
#[allow(unsafe_code)]
fn release_free_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: `malloc_trim` is thread-safe and touches only memory that is free.
    unsafe {
        libc::malloc_trim(0);
    }
}
