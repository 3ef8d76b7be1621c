//! Sorted runs on disk.
//!
//! An entry is its key, little-endian; its header as a varint, unless the whole run has one header;
//! and the bytes stored with it.

use std::io;
use std::ops::Range;

use super::batch::{Batch, prefetch};
use super::entry::Header;
use super::errors::damaged;
use crate::spill::SpillFile;
use crate::{Io, Offset};

/// What has been merged is given back in pieces of this size, so that the output can reuse its memory.
const RELEASED: u64 = 4 << 20;
const MAX_VARINT: usize = Header::BITS.div_ceil(7) as usize;

#[derive(Clone)]
pub(super) struct Run {
    bytes: Range<u64>,
    count: u64,
    /// The header of every entry, if they all have the same. It is then left out of the file.
    pub(super) common_header: Option<Header>,
}

/// The runs of one pass, end to end in one file.
pub(super) struct Runs {
    pub(super) file: SpillFile,
    pub(super) list: Vec<Run>,
    /// The most bytes stored with one key.
    pub(super) longest: usize,
    buffer: Box<[u8]>,
    filled: usize,
}

impl Runs {
    pub(super) fn create(io: &Io, buffer_len: usize) -> io::Result<Runs> {
        let (file, buffer) = (SpillFile::create(io)?, vec![0; buffer_len].into());
        Ok(Runs { file, list: Vec::new(), longest: 0, buffer, filled: 0 })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// The size of the smallest buffer that can hold any one entry.
    pub(super) fn longest_entry<const N: usize>(&self) -> usize {
        8 * N + MAX_VARINT + self.longest
    }

    /// Adds a sorted batch as a run.
    pub(super) fn write<const N: usize>(&mut self, batch: &Batch<N>) -> io::Result<()> {
        let (start, common_header) = (self.position(), batch.common_header());
        for i in 0..batch.len() {
            batch.prefetch_ahead(i);
            let (key, header, stored) = batch.get(i);
            self.put(key, common_header.is_none().then_some(header), stored)?;
        }
        self.longest = self.longest.max(batch.longest());
        self.end_run(start, batch.len() as u64, common_header);
        Ok(())
    }

    pub(super) fn position(&self) -> u64 {
        self.file.len() + self.filled as u64
    }

    #[inline]
    pub(super) fn put<const N: usize>(
        &mut self,
        key: [u64; N],
        header: Option<Header>,
        stored: &[u8],
    ) -> io::Result<()> {
        self.put_bytes(key.map(u64::to_le_bytes).as_flattened())?;
        if let Some(Header(mut rest)) = header {
            while rest >= 0x80 {
                self.put_bytes(&[rest as u8 | 0x80])?;
                rest >>= 7;
            }
            self.put_bytes(&[rest as u8])?;
        }
        if stored.is_empty() { Ok(()) } else { self.put_bytes(stored) }
    }

    pub(super) fn end_run(&mut self, start: u64, count: u64, common_header: Option<Header>) {
        self.list.push(Run { bytes: start..self.position(), count, common_header });
    }

    /// Writes what is buffered and frees the buffer. No run can be added afterwards.
    pub(super) fn seal(&mut self) -> io::Result<()> {
        self.file.append(&self.buffer[..self.filled])?;
        (self.buffer, self.filled) = (Box::default(), 0);
        Ok(())
    }

    #[inline(always)]
    fn put_bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        let Some(place) = self.buffer.get_mut(self.filled..self.filled + bytes.len()) else {
            return self.put_with_flushes(bytes);
        };
        place.copy_from_slice(bytes);
        self.filled += bytes.len();
        Ok(())
    }

    /// Adds bytes that overflow the buffer. Only full buffers are written, so that no block is
    /// written twice.
    #[cold]
    fn put_with_flushes(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        while !bytes.is_empty() {
            if self.filled == self.buffer.len() {
                self.file.append(&self.buffer)?;
                self.filled = 0;
            }
            let part;
            (part, bytes) = bytes.split_at(bytes.len().min(self.buffer.len() - self.filled));
            self.buffer[self.filled..self.filled + part.len()].copy_from_slice(part);
            self.filled += part.len();
        }
        Ok(())
    }
}

/// Reads the entries of one run in order.
pub(super) struct Cursor<const N: usize> {
    /// What has not been read from disk, and how many entries have not been parsed.
    run: Run,
    /// Where the bytes start that have not been given back to the system.
    kept_from: u64,
    /// The part of the merge's memory into which this run is read.
    buffer: Range<usize>,
    /// What has been read and not parsed. The current entry's stored bytes end where it starts.
    unparsed: Range<usize>,
    pub(super) key: [u64; N],
    pub(super) header: Header,
    pub(super) exhausted: bool,
}

impl<const N: usize> Cursor<N> {
    /// A cursor before the first entry.
    pub(super) fn new(run: Run, buffer: Range<usize>) -> Cursor<N> {
        let unparsed = buffer.start..buffer.start;
        let kept_from = run.bytes.start.next_multiple_of(RELEASED);
        Cursor {
            run,
            kept_from,
            buffer,
            unparsed,
            key: [0; N],
            header: Header::EMPTY,
            exhausted: false,
        }
    }

    #[inline]
    pub(super) fn stored<'a>(&self, memory: &'a [u8]) -> &'a [u8] {
        &memory[self.unparsed.start - self.header.len()..self.unparsed.start]
    }

    /// Moves to the next entry. Past the last, the key is the greatest there is.
    #[inline]
    pub(super) fn advance(&mut self, file: &SpillFile, memory: &mut [u8]) -> io::Result<()> {
        if self.run.count == 0 {
            (self.key, self.exhausted) = ([u64::MAX; N], true);
            return Ok(());
        }
        while self.parse(memory).is_none() {
            self.refill(file, memory)?;
        }
        self.run.count -= 1;
        Ok(())
    }

    /// Takes the next entry if all of it is in memory.
    #[inline]
    fn parse(&mut self, memory: &[u8]) -> Option<()> {
        let (key, mut rest) = memory[self.unparsed.clone()].split_at_checked(8 * N)?;
        let header = match self.run.common_header {
            Some(header) => header,
            None => {
                let last = rest.iter().take(MAX_VARINT).position(|byte| byte & 0x80 == 0)?;
                let digits;
                (digits, rest) = rest.split_at(last + 1);
                Header(digits.iter().rev().fold(0, |n, byte| n << 7 | u32::from(byte & 0x7f)))
            }
        };
        let rest = rest.get(header.len()..)?;
        // The hardware prefetcher cannot follow this many runs at once, so prefetch the next entry.
        prefetch(&rest[..rest.len().min(8 * N + header.len() + 64)]);
        let words = key.as_chunks::<8>().0;
        self.key = std::array::from_fn(|i| u64::from_le_bytes(words[i]));
        self.header = header;
        self.unparsed.start = self.unparsed.end - rest.len();
        Some(())
    }

    #[cold]
    fn refill(&mut self, file: &SpillFile, memory: &mut [u8]) -> io::Result<()> {
        memory.copy_within(self.unparsed.clone(), self.buffer.start);
        let kept = self.buffer.start + self.unparsed.len();
        let start = Offset(self.run.bytes.start);
        let limit = start + (self.buffer.end - kept) as u64;
        // Stopping at a page boundary keeps the next read off this one's last block.
        let end = Some(limit.align_down(4096)).filter(|end| *end > start).unwrap_or(limit);
        let len = (end.0.min(self.run.bytes.end) - start.0) as usize;
        if len == 0 {
            return Err(damaged());
        }
        file.read_at(start, &mut memory[kept..kept + len])?;
        self.run.bytes.start += len as u64;
        let read = self.run.bytes.start / RELEASED * RELEASED;
        if read > self.kept_from {
            file.release(self.kept_from..read);
            self.kept_from = read;
        }
        self.unparsed = self.buffer.start..kept + len;
        Ok(())
    }
}
