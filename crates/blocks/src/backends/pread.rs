//! Positional reads: cached ones on the calling thread, the rest on many.

use std::fs::File;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::file::LocalFile;
use super::part::Part;
use super::pool;
use crate::{CostModel, Pattern, Request, Stamp, Storage};

#[derive(Debug)]
pub(crate) struct Pread {
    local: LocalFile,
    /// Whether the file system may support reads that fail rather than wait.
    has_nowait: AtomicBool,
}

impl Pread {
    pub(crate) fn new(file: File) -> Pread {
        Pread { local: LocalFile::new(file), has_nowait: AtomicBool::new(true) }
    }

    pub(crate) fn file(&self) -> &File {
        &self.local.file
    }

    /// Reads requests in order for as long as they are cached, and returns the rest.
    pub(super) fn read_while_cached<'a>(
        &self,
        requests: &'a mut [Request<'_>],
    ) -> io::Result<Vec<Part<'a>>> {
        let mut parts = requests.iter_mut().map(Part::of);
        let mut was_slow = false;
        while let Some(mut part) = parts.next() {
            if parts.len() == 0 {
                part.finish(self.file())?;
            } else if self.try_cached(&mut part) {
                if !part.is_done() {
                    return Ok(std::iter::once(part).chain(parts).collect());
                }
            } else {
                // Only the clock can tell. One slow read may be a lost time slice; two are a disk.
                let began = Instant::now();
                part.finish(self.file())?;
                let slow = began.elapsed() > Duration::from_nanos(30_000 + part.needed as u64 / 2);
                if slow && was_slow {
                    break;
                }
                was_slow = slow;
            }
        }
        Ok(parts.collect())
    }

    /// Completes what [`Pread::read_while_cached`] left.
    pub(super) fn read_rest(&self, mut parts: Vec<Part<'_>>) -> io::Result<()> {
        for part in parts.iter_mut().skip(1) {
            self.try_cached(part);
        }
        pool::finish_all(self.file(), &mut parts)
    }

    /// Reads as much of an untouched `part` as is cached. False if the system cannot do that.
    fn try_cached(&self, part: &mut Part<'_>) -> bool {
        if !self.has_nowait.load(Relaxed) {
            return false;
        }
        match read_nowait(self.file(), part.buf, part.offset) {
            Ok(len) => part.filled = len,
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => {}
            Err(_) => {
                self.has_nowait.store(false, Relaxed);
                return false;
            }
        }
        true
    }
}

#[cfg(target_os = "linux")]
fn read_nowait(file: &File, buf: &mut [u8], offset: u64) -> io::Result<usize> {
    use rustix::io::{ReadWriteFlags, preadv2};
    Ok(preadv2(file, &mut [io::IoSliceMut::new(buf)], offset, ReadWriteFlags::NOWAIT)?)
}

#[cfg(not(target_os = "linux"))]
fn read_nowait(_: &File, _: &mut [u8], _: u64) -> io::Result<usize> {
    Err(io::ErrorKind::Unsupported.into())
}

impl Storage for Pread {
    fn stamp(&self) -> io::Result<Stamp> {
        self.local.stamp()
    }

    fn read_many(&self, requests: &mut [Request<'_>]) -> io::Result<()> {
        self.read_rest(self.read_while_cached(requests)?)
    }

    fn advise(&self, pattern: Pattern) {
        self.local.advise(pattern);
    }

    fn cost(&self) -> CostModel {
        self.local.cost()
    }
}
