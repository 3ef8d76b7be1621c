//! Lets the process hold many files open. The limit is the whole process's, so the command raises it,
//! and the library does not.
#![allow(unsafe_code)]

/// Raises the limit on open files as far as is allowed. An output that is open needs no name until it
/// is committed, so not even a killed run leaves it behind.
pub(crate) fn raise_limit() {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: both calls are given a valid `rlimit`. If either fails, the limit stays as it is.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0 {
            limit.rlim_cur = limit.rlim_max;
            libc::setrlimit(libc::RLIMIT_NOFILE, &limit);
        }
    }
}
