//! The bytes of one output on their way out: buffered, and compressed if need be.

use std::io::{self, Write};
use std::sync::Arc;

use drawlot_blocks::{AtomicFile, Io, Offset, Spool};
use drawlot_core::codec::Scheme;
use drawlot_core::records::Record;

use super::destination::Callback;
use super::digest::{Digest, Digesting, FileDigest};
use super::encoders::{CompressedStream, Encoders};
use crate::Compression;

pub(super) enum Receiver<'a> {
    File(Digesting<AtomicFile>),
    Stream(Digesting<Box<dyn Write + Send + 'a>>),
    /// A function that gets one whole record at a time.
    Each(Callback<'a>),
}

impl<'a> Receiver<'a> {
    pub(super) fn file(to: AtomicFile) -> Self {
        Self::File(Digesting { to, digest: None })
    }

    pub(super) fn stream(to: impl Write + Send + 'a) -> Self {
        Self::Stream(Digesting { to: Box::new(to), digest: None })
    }

    fn digest(&mut self) -> Option<&mut Option<Digest>> {
        match self {
            Self::File(Digesting { digest, .. }) | Self::Stream(Digesting { digest, .. }) => {
                Some(digest)
            }
            Self::Each(_) => None,
        }
    }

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
    /// Each file is to have a [`FileDigest`], and whether its content is the rows that it is given.
    pub(super) makes_digests: bool,
    pub(super) has_row_groups: bool,
}

impl SinkMaker {
    pub(super) fn sink<'a>(&self, mut receiver: Receiver<'a>) -> Sink<'a> {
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
            && !self.makes_digests
            && matches!(&receiver, Receiver::File(file) if !file.to.is_in_place());
        let held = (self.rewrites_header && !can_go_back).then(|| Spool::new(io, capacity));
        receiver
            .digest()
            .into_iter()
            .for_each(|own| *own = self.makes_digests.then(Digest::default));
        let content = (self.makes_digests && (self.has_row_groups || compressed.is_some()))
            .then(Digest::default);
        Sink {
            receiver,
            compressed,
            held,
            buffer: Vec::new(),
            capacity,
            has_begun: false,
            records: 0,
            content,
        }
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
    records: u64,
    /// For a receipt: the bytes that are compressed, or else the rows that are encoded.
    content: Option<Digest>,
}

impl Sink<'_> {
    /// Whether the receiver takes records alone, with no header or footer.
    pub(super) fn takes_single_records(&self) -> bool {
        matches!(self.receiver, Receiver::Each(_))
    }

    /// Notes this many records, which the writer is about to be given as these `bytes`.
    #[inline]
    pub(super) fn count_records(&mut self, count: usize, bytes: Record<'_>) -> io::Result<()> {
        self.records += count as u64;
        match &mut self.content {
            Some(rows) if self.compressed.is_none() => bytes.write_to(rows),
            _ => Ok(()),
        }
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
            Receiver::File(file) => file.to.is_in_place(),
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
        self.records = 0;
        let digests = self.receiver.digest().into_iter().flatten().chain(&mut self.content);
        digests.for_each(|digest| *digest = Digest::default());
        self.held.iter_mut().for_each(Spool::clear);
        self.compressed.iter_mut().for_each(CompressedStream::restart);
        if let Receiver::File(file) = &mut self.receiver {
            self.has_begun = !file.to.restart()?;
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
            (None, Receiver::File(file)) => file.to.overwrite_front(header),
            (None, _) => unreachable!("the bytes of any other receiver are held"),
        }
    }

    /// Starts to compress what is left, so that [`finish`](Self::finish) need not wait for it later.
    pub(super) fn start_to_finish(&mut self) -> io::Result<()> {
        match (&mut self.compressed, self.receiver.writer()) {
            (Some(stream), Some(out)) if !self.buffer.is_empty() => {
                self.content.iter_mut().for_each(|content| content.add(&self.buffer));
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
    pub(super) fn finish(mut self) -> io::Result<(Option<AtomicFile>, Option<FileDigest>)> {
        if let (Some(mut stream), Some(out)) = (self.compressed.take(), self.receiver.writer()) {
            self.content.iter_mut().for_each(|content| content.add(&self.buffer));
            stream.finish(std::mem::take(&mut self.buffer), out)?;
        }
        self.flush()?;
        let stored = self.receiver.digest().and_then(Option::take);
        let digest =
            stored.map(|stored| FileDigest::new(self.records, &stored, self.content.as_ref()));
        Ok((if let Receiver::File(file) = self.receiver { Some(file.to) } else { None }, digest))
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
                self.content.iter_mut().for_each(|content| content.add(&full));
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
