//! Where the command's own text goes: numbers, plans, statistics.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use drawlot_blocks::{AtomicFile, Io, IoBuilder, Traffic, respell};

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
        let io = temp_dir.into_iter().map(respell).fold(Io::builder(), IoBuilder::temp_dir).build();
        Ok(Self::File(io.create(&respell(path.into()), Traffic::Output)?))
    }

    pub(crate) fn commit(self) -> Outcome {
        match self {
            Self::File(file) => Ok(file.commit()?),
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
