//! Where records go, and in what order.

mod emitter;
mod outlet;

use std::io::{self, Write};
use std::path::PathBuf;

pub(crate) use emitter::Emitter;
pub(crate) use outlet::{Outlet, commit, open};

/// Where records go.
pub struct Output<'a>(Target<'a>);

type Callback<'a> = Box<dyn FnMut(&[u8]) -> io::Result<()> + Send + 'a>;

enum Target<'a> {
    Path(PathBuf),
    Stdout,
    Writer(Box<dyn Write + Send + 'a>),
    Each(Callback<'a>),
}

impl<'a> Output<'a> {
    /// A file, which appears whole or not at all. Devices and FIFOs are written in place.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self(Target::Path(path.into()))
    }

    /// Standard output.
    pub fn stdout() -> Self {
        Self(Target::Stdout)
    }

    /// Any writer, such as a `&mut Vec<u8>`. It gets large writes, so it needs no buffer.
    pub fn writer(writer: impl Write + Send + 'a) -> Self {
        Self(Target::Writer(Box::new(writer)))
    }

    /// A function that is called with each record, terminator included, but not with the header.
    /// Each record is in memory for the call, however long it is.
    pub fn each(callback: impl FnMut(&[u8]) -> io::Result<()> + Send + 'a) -> Self {
        Self(Target::Each(Box::new(callback)))
    }
}
