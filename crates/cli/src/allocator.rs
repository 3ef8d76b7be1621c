//! Keeps the C library's allocator from holding on to freed memory.
//!
//! glibc gives each thread an arena, and once it has seen a large buffer freed, it keeps up to twice
//! that size in each. Many threads that take turns with a decoder's window would then hold far more
//! than `--memory`. The settings are the whole process's, so the command makes them, and the library
//! does not.
#![allow(unsafe_code)]

/// `memory` is what `--memory` gives, if it is given.
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub(crate) fn limit_freed_memory(memory: Option<u64>) {
    // Smaller buffers are used again so often that mapping each anew would take too long.
    const LARGEST_REUSED: libc::c_int = 2 << 20;
    // An arena that cannot keep two such buffers returns one after each job, and faults it in again.
    let kept = LARGEST_REUSED * if memory.is_none_or(|bytes| bytes >= 256 << 20) { 2 } else { 1 };
    let arenas = memory.map_or(8, |bytes| (2 + (bytes >> 25)).min(1024) as libc::c_int);
    // SAFETY: `mallopt` takes the allocator's own lock, and these settings change only where memory
    // comes from and when it is returned.
    unsafe {
        libc::mallopt(libc::M_MMAP_THRESHOLD, LARGEST_REUSED);
        libc::mallopt(libc::M_TRIM_THRESHOLD, kept);
        libc::mallopt(libc::M_ARENA_MAX, arenas);
    }
}

#[cfg(not(all(target_os = "linux", target_env = "gnu")))]
pub(crate) fn limit_freed_memory(_memory: Option<u64>) {}
