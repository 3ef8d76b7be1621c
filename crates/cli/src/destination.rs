//! Where the command's own text goes: numbers, plans, statistics.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use drawlot_blocks::{AtomicFile, Io, IoBuilder, Traffic, Undo, respell};

use crate::failure::Outcome;

pub(crate) enum Destination {
    File(AtomicFile),
    Stream(Box<dyn Write>),
}

impl Destination {
    pub(crate) fn stdout() -> Outcome<Self> {
        Ok(Self::Stream(Box::new(Io::default().stdout()?)))
    }

    /// A file that appears whole or not at all.
    pub(crate) fn file(path: &Path, temp_dir: Option<PathBuf>) -> Outcome<Self> {
        Ok(Self::File(create(path, temp_dir)?))
    }

    /// Finishes it, as one of the outputs that `undo` has committed.
    pub(crate) fn commit(self, undo: &Undo) -> Outcome {
        match self {
            Self::File(file) => Ok(undo.commit(vec![file])?),
            Self::Stream(mut stream) => Ok(stream.flush()?),
        }
    }
}

impl Write for Destination {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::File(file) => file.write(bytes),
            Self::Stream(stream) => stream.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub(crate) fn create(path: &Path, temp_dir: Option<PathBuf>) -> io::Result<AtomicFile> {
    let io = temp_dir.into_iter().map(respell).fold(Io::builder(), IoBuilder::temp_dir).build();
    io.create(&respell(path.into()), Traffic::Output)
}
