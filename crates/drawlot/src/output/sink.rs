//! The bytes of one output on their way out: buffered, and compressed if need be.

use std::io::{self, Write};
use std::sync::Arc;

use drawlot_blocks::{AtomicFile, Io, Offset, Spool};
use drawlot_core::codec::Scheme;

use super::destination::Callback;
use super::encoders::{CompressedStream, Encoders};
use crate::Compression;

pub(super) enum Receiver<'a> {
    File(AtomicFile),
    Stream(Box<dyn Write + Send + 'a>),
    /// A function that gets one whole record at a time.
    Each(Callback<'a>),
}

impl Receiver<'_> {
    fn writer(&mut self) -> Option<&mut dyn Write> {
        match self {
            Self::File(file) => Some(file),
            Self::Stream(stream) => Some(stream),
            Self::Each(_) => None,
        }
    }
}

/// What makes the sink of an output, or that of each of its numbered files.
pub(super) struct SinkMaker {
    pub(super) io: Io,
    pub(super) capacity: usize,
    pub(super) compression: Compression,
    /// `None` if it is not compressed.
    pub(super) encoders: Option<Arc<Encoders>>,
    /// The header is known only once all the records have been written.
    pub(super) rewrites_header: bool,
    pub(super) needs_plain_gzip: bool,
}

impl SinkMaker {
    pub(super) fn sink<'a>(&self, receiver: Receiver<'a>) -> Sink<'a> {
        let Self { ref io, capacity, compression, .. } = *self;
        let scheme = match compression {
            Compression::Gzip if self.needs_plain_gzip => Scheme::PlainGzip,
            Compression::Gzip => Scheme::Bgzf,
            _ => Scheme::Zstd,
        };
        let compressed = self
            .encoders
            .clone()
            .map(|encoders| CompressedStream::new(encoders, scheme, Spool::new(io, capacity)));
        let capacity = compression.whole_frames(capacity);
        let can_go_back = compressed.is_none()
            && matches!(&receiver, Receiver::File(file) if !file.is_in_place());
        let held = (self.rewrites_header && !can_go_back).then(|| Spool::new(io, capacity));
        Sink { receiver, compressed, held, buffer: Vec::new(), capacity, has_begun: false }
    }
}

pub(super) struct Sink<'a> {
    receiver: Receiver<'a>,
    compressed: Option<CompressedStream>,
    /// Where all the bytes wait, if the header must be rewritten and the receiver cannot go back to it.
    held: Option<Spool>,
    buffer: Vec<u8>,
    capacity: usize,
    /// Something has left the buffer.
    has_begun: bool,
}

impl Sink<'_> {
    /// Whether the receiver takes records alone, with no header or footer.
    pub(super) fn takes_single_records(&self) -> bool {
        matches!(self.receiver, Receiver::Each(_))
    }

    #[inline]
    pub(super) fn end_record(&mut self) -> io::Result<()> {
        if let Receiver::Each(callback) = &mut self.receiver {
            self.has_begun = true;
            callback(&self.buffer)?;
            self.buffer.clear();
        }
        Ok(())
    }

    /// Writes the bytes of many records, without copying them into the buffer if they are worth a
    /// write of their own. The first buffer is always filled, since until then all can be taken back.
    pub(super) fn write_many(&mut self, bytes: &[u8]) -> io::Result<()> {
        let is_direct = self.has_begun && self.compressed.is_none() && self.held.is_none();
        match self.receiver.writer().filter(|_| is_direct && bytes.len() >= self.capacity / 8) {
            Some(out) => {
                out.write_all(&self.buffer)?;
                self.buffer.clear();
                out.write_all(bytes)
            }
            None => self.write_all(bytes),
        }
    }

    /// Empties the buffer, if it goes to a stream as it is. Compressed bytes must not depend on timing.
    pub(super) fn flush_if_live(&mut self) -> io::Result<()> {
        let is_stream = match &self.receiver {
            Receiver::File(file) => file.is_in_place(),
            receiver => matches!(receiver, Receiver::Stream(_)),
        };
        if is_stream && self.compressed.is_none() && self.held.is_none() {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// Takes back all that was written. False if some of it has gone where it cannot be taken back.
    pub(super) fn restart(&mut self) -> io::Result<bool> {
        self.buffer.clear();
        self.held.iter_mut().for_each(Spool::clear);
        self.compressed.iter_mut().for_each(CompressedStream::restart);
        if let Receiver::File(file) = &mut self.receiver {
            self.has_begun = !file.restart()?;
        }
        Ok(!self.has_begun)
    }

    /// Puts `header` in place of as many bytes at the front. Only [`finish`](Self::finish) may follow.
    pub(super) fn rewrite_header(&mut self, header: &[u8]) -> io::Result<()> {
        self.drain(&[])?;
        match (self.held.take(), &mut self.receiver) {
            (Some(held), _) => {
                self.write_all(header)?;
                io::copy(&mut held.reader(Offset(header.len() as u64)..Offset(held.len())), self)
                    .map(drop)
            }
            (None, Receiver::File(file)) => file.overwrite_front(header),
            (None, _) => unreachable!("the bytes of any other receiver are held"),
        }
    }

    /// Starts to compress what is left, so that [`finish`](Self::finish) need not wait for it later.
    pub(super) fn start_to_finish(&mut self) -> io::Result<()> {
        match (&mut self.compressed, self.receiver.writer()) {
            (Some(stream), Some(out)) if !self.buffer.is_empty() => {
                stream.put(std::mem::take(&mut self.buffer), out)
            }
            _ => Ok(()),
        }
    }

    /// See [`CompressedStream::memory_in_use`].
    pub(super) fn memory_in_use(&self) -> f64 {
        self.compressed.as_ref().map_or(0.0, CompressedStream::memory_in_use)
    }

    /// Writes out all that is left. Returns the file, if it is one, which still lacks its name.
    pub(super) fn finish(mut self) -> io::Result<Option<AtomicFile>> {
        if let (Some(mut stream), Some(out)) = (self.compressed.take(), self.receiver.writer()) {
            stream.finish(std::mem::take(&mut self.buffer), out)?;
        }
        self.flush()?;
        Ok(if let Receiver::File(file) = self.receiver { Some(file) } else { None })
    }

    /// Empties the buffer, then takes `bytes`.
    #[cold]
    fn drain(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        if let Some(held) = &mut self.held {
            held.write_all(&self.buffer)?;
            self.buffer.clear();
            return held.write_all(bytes);
        }
        let Some(out) = self.receiver.writer() else { return self.buffer.write_all(bytes) };
        if let Some(stream) = &mut self.compressed {
            // Only full buffers are compressed, so the output does not depend on how the bytes arrive.
            while let Some((front, rest)) =
                bytes.split_at_checked(self.capacity - self.buffer.len())
            {
                let mut full =
                    std::mem::replace(&mut self.buffer, Vec::with_capacity(self.capacity));
                full.extend(front);
                (self.has_begun, bytes) = (true, rest);
                stream.put(full, out)?;
            }
            return self.buffer.write_all(bytes);
        }
        self.has_begun = true;
        out.write_all(&self.buffer)?;
        self.buffer.clear();
        if bytes.len() < self.capacity {
            self.buffer.write_all(bytes)
        } else {
            out.write_all(bytes)
        }
    }
}

impl Write for Sink<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.buffer.len() + bytes.len() > self.capacity {
            return self.drain(bytes);
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.drain(&[])?;
        if let Receiver::Stream(stream) = &mut self.receiver { stream.flush() } else { Ok(()) }
    }
}
