//! `O_DIRECT`: reads that bypass the page cache.

use std::cell::Cell;
use std::fs::File;
use std::ops::Range;

use std::{io, mem};

use rustix::fs::{OFlags, fcntl_getfl, fcntl_setfl};

use super::file::LocalFile;
use super::pending_read::PendingRead;
use super::{read_threads, uring};
use crate::buffer::ALIGN;
use crate::{Buffer, CostModel, Request, Stamp, Storage};

/// The largest size of a thread's bounce buffer, through which unaligned reads pass.
const MAX_BOUNCE_LEN: usize = 1 << 20;

thread_local! {
    static BOUNCE_BUFFER: Cell<Buffer> = Cell::default();
}

pub(super) struct Direct {
    local: LocalFile,
    /// The file's length when it was opened.
    len: u64,
}

/// A read that direct I/O cannot make as it is. The blocks around it are read into the bounce
/// buffer, and its bytes are copied from there.
struct Unaligned<'a> {
    offset: u64,
    buf: &'a mut [u8],
}

impl Unaligned<'_> {
    fn padding_before(&self) -> usize {
        (self.offset % ALIGN as u64) as usize
    }

    fn aligned_len(&self) -> usize {
        (self.padding_before() + self.buf.len()).next_multiple_of(ALIGN)
    }
}

impl Direct {
    pub(super) fn new(file: File) -> io::Result<Direct> {
        let set = fcntl_getfl(&file).and_then(|flags| fcntl_setfl(&file, flags | OFlags::DIRECT));
        set.map_err(|cause| {
            let message = format!("its file system refuses direct I/O ({cause}); use --io auto");
            io::Error::new(io::ErrorKind::Unsupported, message)
        })?;
        let local = LocalFile::new(file);
        Ok(Direct { len: local.stamp()?.len, local })
    }

    /// Reads `aligned` in place and `batch` through `bounce`, all in flight together.
    fn read_batch<'a>(
        &self,
        aligned: Vec<PendingRead<'a>>,
        batch: &mut [Unaligned<'_>],
        bounce: &'a mut Buffer,
    ) -> io::Result<()> {
        bounce.resize(batch.iter().map(Unaligned::aligned_len).sum());
        let (mut reads, mut free) = (aligned, &mut bounce[..]);
        let first = reads.len();
        for piece in batch.iter() {
            let (buf, rest) = mem::take(&mut free).split_at_mut(piece.aligned_len());
            free = rest;
            let (offset, needed) = (
                piece.offset - piece.padding_before() as u64,
                piece.padding_before() + piece.buf.len(),
            );
            reads.push(PendingRead { offset, buf, filled: 0, needed, align: ALIGN });
        }
        uring::attempt_all(&self.local.file, &mut reads);
        read_threads::finish_all(&self.local.file, &mut reads)?;
        for (piece, read) in batch.iter_mut().zip(&reads[first..]) {
            piece.buf.copy_from_slice(&read.buf[piece.padding_before()..read.needed]);
        }
        Ok(())
    }
}

impl Storage for Direct {
    fn stamp(&self) -> io::Result<Stamp> {
        self.local.stamp()
    }

    fn read_many(&self, requests: &mut [Request<'_>]) -> io::Result<()> {
        let (mut aligned, mut unaligned) = (Vec::new(), Vec::new());
        for request in requests {
            let (mut offset, mut rest) = (request.offset.0, &mut *request.buf);
            let whole = rest.len() / ALIGN * ALIGN;
            if whole > 0 && (offset | rest.as_ptr().addr() as u64).is_multiple_of(ALIGN as u64) {
                let buf;
                (buf, rest) = rest.split_at_mut(whole);
                aligned.push(PendingRead { offset, buf, filled: 0, needed: whole, align: ALIGN });
                offset += whole as u64;
            }
            while !rest.is_empty() {
                // Pieces end on block boundaries, so that none reads a block of the one before.
                let len = rest.len().min(MAX_BOUNCE_LEN / 4 - (offset % ALIGN as u64) as usize);
                let buf;
                (buf, rest) = rest.split_at_mut(len);
                unaligned.push(Unaligned { offset, buf });
                offset += len as u64;
            }
        }

        let mut bounce = BOUNCE_BUFFER.try_with(Cell::take).unwrap_or_default();
        let mut rest = &mut unaligned[..];
        while !(aligned.is_empty() && rest.is_empty()) {
            let mut size = 0;
            let fits = |piece: &&Unaligned<'_>| {
                size += piece.aligned_len();
                size <= MAX_BOUNCE_LEN
            };
            let batch;
            (batch, rest) = rest.split_at_mut(rest.iter().take_while(fits).count());
            self.read_batch(mem::take(&mut aligned), batch, &mut bounce)?;
        }
        let _ = BOUNCE_BUFFER.try_with(|spare| spare.set(bounce));
        Ok(())
    }

    fn transferred(&self, bytes: Range<u64>) -> Range<u64> {
        let align = ALIGN as u64;
        let end = bytes.end.next_multiple_of(align).min(self.len);
        bytes.start / align * align..end.max(bytes.end)
    }

    fn cost(&self) -> CostModel {
        self.local.cost()
    }
}
