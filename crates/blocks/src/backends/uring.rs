//! io_uring: many reads in flight from one thread.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::fs::File;
use std::ops::Range;
use std::os::fd::AsRawFd;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;
use std::{io, mem, process, thread};

use io_uring::{IoUring, opcode, types};

use super::pending_read::PendingRead;
use super::pread::Pread;
use crate::Offset;
use crate::{CostModel, Pattern, Request, Stamp, Storage};

const QUEUE_DEPTH: usize = 256;

/// Set once io_uring fails, and never cleared: a seccomp filter or an old kernel would refuse
/// again.
static REFUSED: AtomicBool = AtomicBool::new(false);

thread_local! {
    /// This thread's ring, and the process that made it.
    static RING: Cell<Option<(u32, IoUring)>> = const { Cell::new(None) };
}

/// Reads as [`Pread`] does until a request is not cached, so that a warm file needs no ring.
pub(super) struct Uring(Pread);

impl Uring {
    pub(super) fn new(file: File) -> Uring {
        Uring(Pread::new(file))
    }
}

impl Storage for Uring {
    fn stamp(&self) -> io::Result<Stamp> {
        self.0.stamp()
    }

    fn read_many(&self, requests: &mut [Request<'_>]) -> io::Result<()> {
        let mut reads = self.0.read_while_cached(requests)?;
        if attempt_all(self.0.file(), &mut reads) {
            reads.iter_mut().try_for_each(|read| read.finish(self.0.file()))
        } else {
            self.0.read_rest(reads)
        }
    }

    fn advise(&self, pattern: Pattern) {
        self.0.advise(pattern);
    }

    fn will_read(&self, range: Range<Offset>) {
        self.0.will_read(range);
    }

    fn cost(&self) -> CostModel {
        self.0.cost()
    }
}

/// Makes one attempt at each read. Returns false if io_uring cannot be used, or if there are too
/// few reads to gain from it.
pub(super) fn attempt_all(file: &File, reads: &mut [PendingRead<'_>]) -> bool {
    if reads.len() < 2 || REFUSED.load(Relaxed) {
        return false;
    }
    let process = process::id();
    let ring = match RING.try_with(Cell::take).ok().flatten() {
        Some((owner, ring)) if owner == process => Ok(ring),
        inherited => {
            // A forked child shares this ring with its parent, and may have reused its descriptor.
            mem::forget(inherited);
            let mut builder = IoUring::builder();
            builder
                .setup_coop_taskrun()
                .build(QUEUE_DEPTH as u32)
                .or_else(|_| IoUring::new(QUEUE_DEPTH as u32))
        }
    };
    match ring.and_then(|mut ring| submit_and_wait_all(&mut ring, file, reads).map(|()| ring)) {
        Ok(ring) => {
            let _ = RING.try_with(|slot| slot.set(Some((process, ring))));
            true
        }
        Err(_) => {
            REFUSED.store(true, Relaxed);
            false
        }
    }
}

/// Returns only when the kernel holds none of the buffers. After an error the ring may hold
/// entries that were never submitted, and must be dropped.
fn submit_and_wait_all(
    ring: &mut IoUring,
    file: &File,
    reads: &mut [PendingRead<'_>],
) -> io::Result<()> {
    let (mut next, mut pending) = (0, 0);
    while next < reads.len() || pending > 0 {
        let mut queue = ring.submission();
        while next < reads.len() && pending < QUEUE_DEPTH {
            let read = &mut reads[next];
            let rest = &mut read.buf[read.filled..];
            let len = rest.len().min(1 << 30) as u32;
            let entry = opcode::Read::new(types::Fd(file.as_raw_fd()), rest.as_mut_ptr(), len)
                .offset(read.offset + read.filled as u64)
                .build()
                .user_data(next as u64);
            // SAFETY: the file and the buffer are borrowed for this whole call, nothing else
            // touches the buffer meanwhile, and no path returns before the read has completed.
            if unsafe { queue.push(&entry) }.is_err() {
                break;
            }
            next += 1;
            pending += 1;
        }
        drop(queue);

        // Waking for an eighth of the queue keeps it full with few system calls.
        let wanted = if next < reads.len() { pending.div_ceil(8) } else { pending };
        match ring.submit_and_wait(wanted) {
            Err(error) if error.kind() != io::ErrorKind::Interrupted => {
                let unsubmitted = ring.submission().len();
                while pending > unsubmitted {
                    thread::sleep(Duration::from_micros(100));
                    pending -= reap(ring, reads);
                }
                return Err(error);
            }
            _ => pending -= reap(ring, reads),
        }
    }
    Ok(())
}

/// Records the progress of the reads that have completed, and returns how many there were.
fn reap(ring: &mut IoUring, reads: &mut [PendingRead<'_>]) -> usize {
    let mut count = 0;
    for completion in ring.completion() {
        reads[completion.user_data() as usize].filled += completion.result().max(0) as usize;
        count += 1;
    }
    count
}
