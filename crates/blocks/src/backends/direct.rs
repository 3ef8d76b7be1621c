//! `O_DIRECT`: reads that pass the page cache by.

use std::cell::Cell;
use std::fs::File;
use std::{io, mem};

use rustix::fs::{OFlags, fcntl_getfl, fcntl_setfl};

use super::file::LocalFile;
use super::part::Part;
use super::{pool, uring};
use crate::buffer::ALIGN;
use crate::{Buffer, CostModel, Request, Stamp, Storage};

/// The most memory that a thread uses for reads that are not aligned.
const BOUNCE: usize = 1 << 20;

thread_local! {
    static SPARE: Cell<Buffer> = Cell::default();
}

pub(super) struct Direct(LocalFile);

/// Bytes that must be read as whole blocks elsewhere, then copied.
struct Unaligned<'a> {
    offset: u64,
    buf: &'a mut [u8],
}

impl Unaligned<'_> {
    fn lead(&self) -> usize {
        (self.offset % ALIGN as u64) as usize
    }

    fn cover(&self) -> usize {
        (self.lead() + self.buf.len()).next_multiple_of(ALIGN)
    }
}

impl Direct {
    pub(super) fn new(file: File) -> io::Result<Direct> {
        let set = fcntl_getfl(&file).and_then(|flags| fcntl_setfl(&file, flags | OFlags::DIRECT));
        set.map_err(|cause| {
            let message = format!("its file system refuses direct I/O ({cause}); use --io auto");
            io::Error::new(io::ErrorKind::Unsupported, message)
        })?;
        Ok(Direct(LocalFile::new(file)))
    }

    /// Reads `aligned` in place and `wave` through `bounce`, all in flight together.
    fn read_wave<'a>(
        &self,
        aligned: Vec<Part<'a>>,
        wave: &mut [Unaligned<'_>],
        bounce: &'a mut Buffer,
    ) -> io::Result<()> {
        bounce.resize(wave.iter().map(Unaligned::cover).sum());
        let (mut parts, mut free) = (aligned, &mut bounce[..]);
        let first = parts.len();
        for piece in wave.iter() {
            let (buf, rest) = mem::take(&mut free).split_at_mut(piece.cover());
            free = rest;
            let (offset, needed) =
                (piece.offset - piece.lead() as u64, piece.lead() + piece.buf.len());
            parts.push(Part { offset, buf, filled: 0, needed, align: ALIGN });
        }
        uring::attempt_all(&self.0.file, &mut parts);
        pool::finish_all(&self.0.file, &mut parts)?;
        for (piece, part) in wave.iter_mut().zip(&parts[first..]) {
            piece.buf.copy_from_slice(&part.buf[piece.lead()..part.needed]);
        }
        Ok(())
    }
}

impl Storage for Direct {
    fn stamp(&self) -> io::Result<Stamp> {
        self.0.stamp()
    }

    fn read_many(&self, requests: &mut [Request<'_>]) -> io::Result<()> {
        let (mut aligned, mut unaligned) = (Vec::new(), Vec::new());
        for request in requests {
            let (mut offset, mut rest) = (request.offset.0, &mut *request.buf);
            let whole = rest.len() / ALIGN * ALIGN;
            if whole > 0 && (offset | rest.as_ptr().addr() as u64).is_multiple_of(ALIGN as u64) {
                let buf;
                (buf, rest) = rest.split_at_mut(whole);
                aligned.push(Part { offset, buf, filled: 0, needed: whole, align: ALIGN });
                offset += whole as u64;
            }
            while !rest.is_empty() {
                // Pieces end on block boundaries, so that none reads a block of the one before.
                let len = rest.len().min(BOUNCE / 4 - (offset % ALIGN as u64) as usize);
                let buf;
                (buf, rest) = rest.split_at_mut(len);
                unaligned.push(Unaligned { offset, buf });
                offset += len as u64;
            }
        }

        let mut bounce = SPARE.try_with(Cell::take).unwrap_or_default();
        let mut rest = &mut unaligned[..];
        while !(aligned.is_empty() && rest.is_empty()) {
            let mut size = 0;
            let fits = |piece: &&Unaligned<'_>| {
                size += piece.cover();
                size <= BOUNCE
            };
            let wave;
            (wave, rest) = rest.split_at_mut(rest.iter().take_while(fits).count());
            self.read_wave(mem::take(&mut aligned), wave, &mut bounce)?;
        }
        let _ = SPARE.try_with(|spare| spare.set(bounce));
        Ok(())
    }

    fn cost(&self) -> CostModel {
        self.0.cost()
    }
}
