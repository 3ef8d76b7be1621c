//! Bytes kept for later: in memory while they fit, then on disk.

use std::io::{self, BufRead, Read, Write};
use std::ops::Range;
use std::sync::Arc;

use memmap2::MmapMut;

use crate::backends::copy_from;
use crate::device::Origin;
use crate::error::{ended_early, failed};
use crate::request::failed_batch;
use crate::spill::SpillFile;
use crate::{Device, Io, Offset, Request, Stamp, Storage, Traffic, slab};

const NAME: &str = "spool";
const PAGE: usize = 4096;
const WRITE_BUFFER: usize = 256 << 10;
const READ_BUFFER: usize = 64 << 10;

/// An append-only store of bytes that can be read back at any time.
///
/// It stays in memory up to its limit, and takes only the pages that it has filled. Past the limit
/// it moves to an unnamed file and keeps a write buffer: at most the limit, but at least 4 KiB.
#[derive(Debug)]
pub struct Spool {
    io: Io,
    memory: usize,
    /// The bytes before the tail, once the spool has spilled.
    file: Option<SpillFile>,
    tail: Tail,
}

/// The last bytes of a spool, which are in memory. Until it spills, they are all of its bytes.
#[derive(Debug, Default)]
struct Tail {
    slab: Option<MmapMut>,
    len: usize,
}

impl Tail {
    #[inline]
    fn bytes(&self) -> &[u8] {
        self.slab.as_ref().map_or(&[], |slab| &slab[..self.len])
    }

    #[inline]
    fn room(&self) -> usize {
        self.slab.as_ref().map_or(0, |slab| slab.len() - self.len)
    }

    #[inline]
    fn push(&mut self, bytes: &[u8]) {
        if let Some(slab) = &mut self.slab {
            slab[self.len..self.len + bytes.len()].copy_from_slice(bytes);
            self.len += bytes.len();
        }
    }
}

impl Storage for Tail {
    fn stamp(&self) -> io::Result<Stamp> {
        Ok(Stamp::new(self.len as u64, 0))
    }

    fn read_many(&self, requests: &mut [Request<'_>]) -> io::Result<()> {
        copy_from(self.bytes(), requests)
    }
}

impl Spool {
    /// An empty spool that holds up to `memory` bytes before it spills.
    pub fn new(io: &Io, memory: usize) -> Spool {
        Spool { io: io.clone(), memory, file: None, tail: Tail::default() }
    }

    /// The number of bytes written.
    #[inline]
    pub fn len(&self) -> u64 {
        self.on_disk() + self.tail.len as u64
    }

    /// Whether it holds nothing.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Forgets everything, and starts again in memory.
    pub fn clear(&mut self) {
        if self.file.take().is_some() {
            self.tail.slab = None;
        }
        self.tail.len = 0;
    }

    /// All of it, unless it has spilled.
    #[inline]
    pub fn as_slice(&self) -> Option<&[u8]> {
        self.file.is_none().then(|| self.tail.bytes())
    }

    /// Fills `buf` with the bytes at `offset`.
    pub fn read_at(&self, offset: Offset, buf: &mut [u8]) -> io::Result<()> {
        let request = Request { offset, buf };
        request.check_within(self.len()).map_err(|cause| failed_batch(NAME, &[], cause))?;
        let from_disk = self.on_disk().saturating_sub(offset.0).min(request.buf.len() as u64);
        let (from_disk, from_memory) = request.buf.split_at_mut(from_disk as usize);
        if let Some(file) = self.file.as_ref().filter(|_| !from_disk.is_empty()) {
            file.read_at(offset, from_disk)?;
        }
        let start = offset.0.saturating_sub(self.on_disk()) as usize;
        from_memory.copy_from_slice(&self.tail.bytes()[start..start + from_memory.len()]);
        Ok(())
    }

    /// Reads `range` in order. What is on disk passes through a buffer of up to 64 KiB.
    pub fn reader(&self, range: Range<Offset>) -> SpoolReader<'_> {
        SpoolReader { spool: self, rest: range, buffer: Vec::new(), used: 0 }
    }

    /// Ends the writing. Reads of the device count as spill if it is on disk, or else not at all.
    pub fn into_device(self, name: &str) -> io::Result<Device> {
        let Spool { io, file, tail, .. } = self;
        if let Some(mut file) = file {
            file.append(tail.bytes())?;
            return Ok(file.into_device(name));
        }
        let stamp = tail.stamp()?;
        Ok(Device::new(&io, Arc::new(tail), name, stamp, Traffic::Spill, Origin::Memory))
    }

    #[inline]
    fn on_disk(&self) -> u64 {
        self.file.as_ref().map_or(0, SpillFile::len)
    }

    /// Handles a write that does not fit in the tail, and returns how many bytes it accepted.
    #[cold]
    fn overflow(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.file.is_none() && self.tail.slab.is_none() && bytes.len() <= self.memory {
            self.tail.slab = Some(slab::reserve(self.memory, bytes.len())?);
            self.tail.push(bytes);
            return Ok(bytes.len());
        }
        // Fill the buffer before writing it, so that the write is a whole number of pages.
        let room = self.tail.room();
        if self.file.is_some() && self.tail.len > 0 && room > 0 {
            self.tail.push(&bytes[..room]);
            return Ok(room);
        }
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(SpillFile::create(&self.io)?),
        };
        file.append(self.tail.bytes())?;
        self.tail.len = 0;

        let capacity = self.memory.clamp(PAGE, WRITE_BUFFER) / PAGE * PAGE;
        if self.tail.room() != capacity {
            self.tail.slab = None;
            self.tail.slab = Some(slab::reserve(capacity, capacity)?);
        }
        if bytes.len() > capacity {
            file.append(bytes)?;
        } else {
            self.tail.push(bytes);
        }
        Ok(bytes.len())
    }
}

impl Write for Spool {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if bytes.len() > self.tail.room() {
            return self.overflow(bytes);
        }
        self.tail.push(bytes);
        Ok(bytes.len())
    }

    #[inline]
    fn write_all(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while bytes.len() > self.tail.room() {
            bytes = &bytes[self.overflow(bytes)?..];
        }
        self.tail.push(bytes);
        Ok(())
    }

    /// Does nothing: what is buffered can be read already.
    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A reader of a range of a [`Spool`]. It copies nothing that is in memory.
#[derive(Debug)]
pub struct SpoolReader<'a> {
    spool: &'a Spool,
    /// What has not been consumed. It starts with `buffer[used..]`.
    rest: Range<Offset>,
    buffer: Vec<u8>,
    used: usize,
}

impl SpoolReader<'_> {
    /// The next bytes, once the buffer has been used up.
    fn refill(&mut self) -> io::Result<&[u8]> {
        let (start, end, on_disk) = (self.rest.start.0, self.rest.end.0, self.spool.on_disk());
        if start >= end {
            return Ok(&[]);
        }
        if end > self.spool.len() {
            let action = format_args!("read {} bytes at offset {start}", end - start);
            return Err(failed(NAME, action, ended_early()));
        }
        if start >= on_disk {
            return Ok(
                &self.spool.tail.bytes()[(start - on_disk) as usize..(end - on_disk) as usize]
            );
        }
        let stop = (self.rest.start + READ_BUFFER as u64).align_down(PAGE as u64).0;
        self.buffer.resize((stop.min(end).min(on_disk) - start) as usize, 0);
        self.used = self.buffer.len();
        self.spool.read_at(self.rest.start, &mut self.buffer)?;
        self.used = 0;
        Ok(&self.buffer)
    }
}

impl BufRead for SpoolReader<'_> {
    #[inline]
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.used < self.buffer.len() { Ok(&self.buffer[self.used..]) } else { self.refill() }
    }

    #[inline]
    fn consume(&mut self, len: usize) {
        self.used = (self.used + len).min(self.buffer.len());
        self.rest.start += len as u64;
    }
}

impl Read for SpoolReader<'_> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let len = self.fill_buf()?.read(buf)?;
        self.consume(len);
        Ok(len)
    }
}
