//! Lets the process hold many files open. The limit is the whole process's, so the command raises it,
//! and the library does not.
#![allow(unsafe_code)]

use drawlot_blocks::process::OPEN_MAX;

/// Raises the limit on open files as far as is allowed. An output that is open needs no name until it
/// is committed, so not even a killed run leaves it behind.
pub(crate) fn raise_limit() {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: each call is given a valid `rlimit`. If one fails, the limit stays as it is.
    unsafe {
        if libc::getrlimit(libc::RLIMIT_NOFILE, &mut limit) == 0 {
            for rlim_cur in [limit.rlim_max, limit.rlim_max.min(OPEN_MAX as _).max(limit.rlim_cur)]
            {
                if libc::setrlimit(libc::RLIMIT_NOFILE, &libc::rlimit { rlim_cur, ..limit }) == 0 {
                    break;
                }
            }
        }
    }
}
