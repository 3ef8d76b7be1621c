//! An open output.

use std::io::{self, IsTerminal, Write};
use std::os::unix::fs::FileTypeExt;
use std::path::{Path, PathBuf};

use drawlot_blocks::{AtomicFile, Spool, Traffic, shown};

use super::packer::{Crew, Packer};
use super::{Callback, Output, Target};
use crate::compress::Codec;
use crate::input::Population;
use crate::records::Record;
use crate::run::Run;
use crate::{Compression, Error, Result};

/// All the outputs of a run share this much buffer.
const BUFFERS: usize = 2 << 20;

enum Sink<'a> {
    File(AtomicFile),
    Stream(Box<dyn Write + Send + 'a>),
    Each(Callback<'a>),
}

impl Sink<'_> {
    fn writer(&mut self) -> Option<&mut dyn Write> {
        match self {
            Self::File(file) => Some(file),
            Self::Stream(stream) => Some(stream),
            Self::Each(_) => None,
        }
    }
}

pub(crate) struct Outlet<'a> {
    sink: Sink<'a>,
    packer: Option<Packer>,
    buffer: Vec<u8>,
    capacity: usize,
    /// Something has left the buffer.
    has_begun: bool,
}

/// Opens the outputs, unless one of them is an input or another of them.
pub(crate) fn open<'a>(
    run: &Run,
    inputs: &[&Population],
    outputs: Vec<Output<'a>>,
) -> Result<Vec<Outlet<'a>>> {
    let capacity = (BUFFERS / outputs.len().max(1)).clamp(4096, 256 << 10);
    let mut taken = Vec::new();
    let mut claim = |path: &Path, name: &str| {
        if let Some(stamp) = run.replaced_by(path, Traffic::Output)? {
            let mut parts = inputs.iter().flat_map(|population| &population.parts);
            parts.try_for_each(|part| part.refuse_as_output(&stamp, name))?;
        }
        let real = real_path(path);
        if real != Path::new("/dev/null") && taken.contains(&real) {
            return Err(Error::usage("two outputs go to this one place").at(name));
        }
        taken.push(real);
        Ok(())
    };
    let (count, mut crew) = (outputs.len(), None);
    let open_one = |output: Output<'a>| {
        let compression = compression(&output)?;
        let sink = match output.0 {
            Target::Path(path) => {
                claim(&path, &shown(&path))?;
                Sink::File(run.io.create(&path, Traffic::Output)?)
            }
            Target::Stdout => {
                claim(Path::new("/dev/stdout"), "standard output")?;
                Sink::Stream(Box::new(run.io.stdout()?))
            }
            Target::Writer(writer) => Sink::Stream(Box::new(run.io.writer(writer, "the output"))),
            Target::Each(callback) => Sink::Each(callback),
        };
        let packer = (compression != Compression::None).then(|| {
            let crew = crew.get_or_insert_with(|| Crew::new(run, count)).clone();
            Packer::new(crew, compression, Spool::new(&run.io, capacity))
        });
        let capacity = compression.piece(capacity);
        Ok(Outlet { sink, packer, buffer: Vec::new(), capacity, has_begun: false })
    };
    outputs.into_iter().map(open_one).collect()
}

/// How an output is to be compressed, unless it cannot be.
fn compression(output: &Output<'_>) -> Result<Compression> {
    let name = output.name();
    let suffix =
        name.rsplit_once('.').map_or(String::new(), |(_, suffix)| suffix.to_ascii_lowercase());
    let compression = match (output.1, Codec::from_name(&name)) {
        (Some(compression), _) => compression,
        (_, Some(Codec::Gzip)) => Compression::Gzip,
        (_, Some(Codec::Zstd)) => Compression::Zstd,
        _ if ["bz2", "xz", "lz4", "lzma", "br", "zip", "7z"].contains(&&*suffix) => {
            return Err(Error::usage(format!(
                "{name}: drawlot does not write .{suffix}; name it .gz or .zst, or pipe standard \
                 output through the compressor"
            )));
        }
        _ => Compression::None,
    };
    let is_terminal = |path: &Path| {
        let open = || std::fs::File::options().write(true).open(path);
        path.metadata().is_ok_and(|metadata| metadata.file_type().is_char_device())
            && open().is_ok_and(|device| device.is_terminal())
    };
    let refusal = match &output.0 {
        _ if compression == Compression::None => return Ok(compression),
        Target::Stdout if io::stdout().is_terminal() => TERMINAL,
        Target::Path(path) if is_terminal(path) => TERMINAL,
        Target::Each(_) => "records that go to a function cannot be compressed",
        _ => return Ok(compression),
    };
    Err(Error::usage(refusal).at(name))
}

const TERMINAL: &str = "compressed data is not written to a terminal; redirect it, name a file with -o, or drop --compress";

fn real_path(path: &Path) -> PathBuf {
    let in_real_dir = || {
        let whole = std::path::absolute(path).ok()?;
        Some(whole.parent()?.canonicalize().ok()?.join(whole.file_name()?))
    };
    path.canonicalize().ok().or_else(in_real_dir).unwrap_or_else(|| path.to_owned())
}

/// Puts every output on disk before any gets its name.
pub(crate) fn commit(run: &Run, outlets: Vec<Outlet<'_>>) -> Result<()> {
    let mut files = Vec::new();
    for mut outlet in outlets {
        outlet.finish()?;
        if let Sink::File(mut file) = outlet.sink {
            file.sync_while(&|| Ok(run.check_cancelled()?))?;
            files.push(file);
        }
    }
    // An interrupt also ends the writer of an input pipe, which looks just like the end of the input.
    run.check_cancelled()?;
    run.publish(files)
}

impl Outlet<'_> {
    pub(crate) fn put_header(&mut self, header: &[u8]) -> Result<()> {
        match self.sink {
            Sink::Each(_) => Ok(()),
            _ => Ok(self.write_all(header)?),
        }
    }

    #[inline]
    pub(crate) fn put(&mut self, record: Record<'_>) -> Result<()> {
        record.write_to(self)?;
        self.end_record()
    }

    #[inline]
    pub(super) fn end_record(&mut self) -> Result<()> {
        if let Sink::Each(callback) = &mut self.sink {
            self.has_begun = true;
            callback(&self.buffer)?;
            self.buffer.clear();
        }
        Ok(())
    }

    /// Takes back all that was put. False if some of it is beyond recall.
    pub(crate) fn restart(&mut self) -> Result<bool> {
        self.buffer.clear();
        self.packer.iter_mut().for_each(Packer::restart);
        if let Sink::File(file) = &mut self.sink {
            self.has_begun = !file.restart()?;
        }
        Ok(!self.has_begun)
    }

    fn finish(&mut self) -> io::Result<()> {
        if let (Some(mut packer), Some(out)) = (self.packer.take(), self.sink.writer()) {
            packer.finish(std::mem::take(&mut self.buffer), out)?;
        }
        self.flush()
    }

    /// Empties the buffer, then takes `bytes`.
    #[cold]
    fn drain(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        let Some(out) = self.sink.writer() else { return self.buffer.write_all(bytes) };
        if let Some(packer) = &mut self.packer {
            // Pieces are all of one size, so that they do not depend on how the bytes arrive.
            while let Some((front, rest)) =
                bytes.split_at_checked(self.capacity - self.buffer.len())
            {
                let mut piece =
                    std::mem::replace(&mut self.buffer, Vec::with_capacity(self.capacity));
                piece.extend(front);
                (self.has_begun, bytes) = (true, rest);
                packer.put(piece, out)?;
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

impl Write for Outlet<'_> {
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
        if let Sink::Stream(stream) = &mut self.sink { stream.flush() } else { Ok(()) }
    }
}
