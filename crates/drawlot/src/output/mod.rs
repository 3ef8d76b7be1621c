//! Where records go, and in what order.

mod emitter;
mod outlet;
mod packer;

use std::io::{self, Write};
use std::path::PathBuf;

pub(crate) use emitter::Emitter;
pub(crate) use outlet::{Outlet, commit, open};

use crate::run::Run;
use crate::{Compression, Options, Result};

/// Where records go.
pub struct Output<'a>(Target<'a>, Option<Compression>);

type Callback<'a> = Box<dyn FnMut(&[u8]) -> io::Result<()> + Send + 'a>;

enum Target<'a> {
    Path(PathBuf),
    Stdout,
    Writer(Box<dyn Write + Send + 'a>),
    Each(Callback<'a>),
}

impl<'a> Output<'a> {
    /// A file, which appears whole or not at all. Devices and FIFOs are written in place.
    ///
    /// A name that ends with `.gz` or `.bgz` gets BGZF, and one that ends with `.zst` seekable zstd.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self(Target::Path(path.into()), None)
    }

    /// Standard output.
    pub fn stdout() -> Self {
        Self(Target::Stdout, None)
    }

    /// Any writer, such as a `&mut Vec<u8>`. It gets large writes, so it needs no buffer.
    pub fn writer(writer: impl Write + Send + 'a) -> Self {
        Self(Target::Writer(Box::new(writer)), None)
    }

    /// A function that is called with each record, terminator included, but not with the header.
    /// Each record is in memory for the call, however long it is.
    pub fn each(callback: impl FnMut(&[u8]) -> io::Result<()> + Send + 'a) -> Self {
        Self(Target::Each(Box::new(callback)), None)
    }

    /// Compresses it this way, whatever its name.
    #[must_use]
    pub fn compression(self, compression: Compression) -> Self {
        Self(self.0, Some(compression))
    }

    /// Writes what `write` writes, in the way that a sample would be: compressed, whole or not at all.
    pub fn write_with(
        self,
        options: &Options,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let run = Run::new(options)?;
        let mut outlets = open(&run, &[], vec![self])?;
        write(&mut outlets[0])?;
        outlets[0].end_record()?;
        commit(&run, outlets)
    }
}
