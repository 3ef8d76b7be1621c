//! Where the command's own text goes: numbers, plans, statistics.

use std::io::{self, Write};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use drawlot_blocks::{AtomicFile, Io, IoBuilder, Traffic, is_url, shown};

use crate::failure::{Failure, Outcome};
use crate::lists::is_dash;

pub(crate) enum Destination {
    File(AtomicFile),
    Stream(Box<dyn Write>),
}

impl Destination {
    pub(crate) fn stdout() -> Outcome<Self> {
        Ok(Self::Stream(Box::new(Io::default().stdout()?)))
    }

    /// A file that appears whole or not at all, unless it would take the place of one of `others`.
    pub(crate) fn file(path: &Path, others: &[&Path], temp_dir: Option<PathBuf>) -> Outcome<Self> {
        refuse_overwrite(path, others)?;
        let io = temp_dir.into_iter().fold(Io::builder(), IoBuilder::temp_dir).build();
        Ok(Self::File(io.create(path, Traffic::Output)?))
    }

    pub(crate) fn commit(self) -> Outcome {
        match self {
            Self::File(file) => Ok(file.commit()?),
            Self::Stream(mut stream) => Ok(stream.flush()?),
        }
    }
}

/// Fails if `path` is one of `others` by any name, or a file in a directory among them.
pub(crate) fn refuse_overwrite(path: &Path, others: &[&Path]) -> Outcome {
    let identity =
        |path: &Path| path.metadata().ok().filter(|m| m.is_file()).map(|m| (m.dev(), m.ino()));
    let (own, real) = (identity(path), path.canonicalize().ok());
    let clashes = |other: &&&Path| match own {
        _ if is_dash(path) => false,
        _ if is_url(path) || is_url(other) => path.starts_with(other) && is_url(other),
        None => real.is_none() && std::path::absolute(path).ok() == std::path::absolute(other).ok(),
        Some(_) if is_dash(other) => own == identity(Path::new("/dev/stdin")),
        Some(_) => {
            own == identity(other)
                || real
                    .as_ref()
                    .zip(other.canonicalize().ok())
                    .is_some_and(|(real, dir)| real.starts_with(dir))
        }
    };
    match others.iter().find(clashes) {
        Some(other) => Err(Failure::usage(format!(
            "{}: this run already uses {}; write somewhere else",
            shown(path),
            shown(other)
        ))),
        None => Ok(()),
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
