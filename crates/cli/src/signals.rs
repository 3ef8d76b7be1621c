//! Interrupts. The run is asked to stop, so that it removes its temporary files and clears its
//! progress bar; the process then dies of the signal, as a shell expects. If the run is stuck in a
//! read, it dies a second later all the same, but never while it is still naming or removing files.
#![allow(unsafe_code)]

use std::sync::atomic::{AtomicI32, AtomicU64, Ordering};

use libc::{SIG_DFL, SIG_IGN, SIGALRM, SIGHUP, SIGINT, SIGTERM, SIGXFSZ, c_int, sighandler_t};

static CAUGHT: AtomicI32 = AtomicI32::new(0);

/// How many files had been settled when the alarm was set.
static SETTLED: AtomicU64 = AtomicU64::new(0);

pub(crate) fn install() {
    let handler = on_signal as extern "C" fn(c_int) as sighandler_t;
    // SAFETY: the handler touches only atomics and async-signal-safe calls.
    unsafe {
        for signal in [SIGINT, SIGTERM, SIGHUP] {
            // A signal that was already ignored, as under `nohup`, stays ignored.
            if libc::signal(signal, handler) == SIG_IGN {
                libc::signal(signal, SIG_IGN);
            }
        }
        // A file size limit should be an error like a full disk.
        libc::signal(SIGXFSZ, SIG_IGN);
    }
}

pub(crate) fn caught() -> bool {
    CAUGHT.load(Ordering::Relaxed) != 0
}

extern "C" fn on_signal(signal: c_int) {
    let is_first = CAUGHT.compare_exchange(0, signal, Ordering::Relaxed, Ordering::Relaxed).is_ok();
    let settled = drawlot_blocks::files_settled();
    let is_settling = SETTLED.swap(settled, Ordering::Relaxed) != settled;
    if !(is_first || signal == SIGALRM && is_settling) {
        return die_if_caught();
    }
    // SAFETY: `signal` and `alarm` are async-signal-safe.
    unsafe {
        libc::signal(SIGALRM, on_signal as extern "C" fn(c_int) as sighandler_t);
        libc::alarm(1);
    }
}

pub(crate) fn die_if_caught() {
    const MESSAGE: &str =
        "\ndrawlot: interrupted; no unfinished file is left, so just run it again\n";
    let signal @ 1.. = CAUGHT.load(Ordering::Relaxed) else { return };
    // SAFETY: all four calls are async-signal-safe, and the message outlives the write.
    unsafe {
        if signal == SIGINT && libc::isatty(2) == 1 {
            libc::write(2, MESSAGE.as_ptr().cast(), MESSAGE.len());
        }
        libc::signal(signal, SIG_DFL);
        libc::raise(signal);
    }
}
