//! Where an index is kept, and whether it still describes its data.

use std::io;
use std::path::{Path, PathBuf};

use drawlot_blocks::{Device, Offset, Opened, Request, Traffic};
use xxhash_rust::xxh3::xxh3_64;

use super::pages::{PAGE, damaged};
use super::summary::Summary;
use super::{EXTENSION, Reader};
use crate::records::Dialect;
use crate::run::Run;
use crate::{Error, ErrorKind, Result};

#[derive(Clone)]
pub(super) enum Home {
    /// Opened anew when it is needed, so that many inputs hold no descriptors.
    File(PathBuf),
    Open(Device),
}

/// An index whose trailer has been read.
#[derive(Clone)]
pub(crate) struct Index {
    pub(super) home: Home,
    pub(super) summary: Summary,
}

/// Where the index of `data` may be. The first place is where it is written.
pub(super) fn places(run: &Run, data: &Path) -> Vec<PathBuf> {
    let beside = data.with_added_extension(EXTENSION);
    let (Some(dir), Some(name)) = (&run.options.index_dir, data.file_name()) else {
        return vec![beside];
    };
    // Shards in different directories often share a name.
    let full = data.canonicalize().unwrap_or_else(|_| data.to_owned());
    let tag = format!("{:016x}.{EXTENSION}", xxh3_64(full.as_os_str().as_encoded_bytes()));
    let named = dir.join(name);
    vec![named.with_added_extension(tag), named.with_added_extension(EXTENSION), beside]
}

fn open(run: &Run, path: &Path) -> Result<Device> {
    match run.io.open(path, Traffic::Index)? {
        Opened::Device(device) => Ok(device),
        Opened::Stream(_) => Err(damaged("it is empty, or no regular file")),
    }
}

/// The index of `data`, if it has one. An error's message starts "the index ...".
pub(crate) fn find(run: &Run, data: &Path) -> Result<Option<Index>> {
    let absent =
        [io::ErrorKind::NotFound, io::ErrorKind::NotADirectory, io::ErrorKind::InvalidFilename];
    for path in places(run, data) {
        let problem = match open(run, &path).and_then(|device| Summary::read(&device)) {
            Ok(summary) => return Ok(Some(Index { home: Home::File(path), summary })),
            Err(error) => match error.kind() {
                ErrorKind::Io(kind) if absent.contains(&kind) => continue,
                ErrorKind::Io(_) => format!("cannot be read ({error})"),
                _ => error.to_string(),
            },
        };
        return Err(Error::index(format!("the index {} {problem}", path.display())));
    }
    Ok(None)
}

/// A hash of the first, the last and two more stretches of the first `size` bytes of `data`.
pub(crate) fn spread_hash(data: &Device, size: u64) -> Result<u64> {
    const STRETCH: u64 = 4096;
    let mut bytes = vec![0; size.min(4 * STRETCH) as usize];
    let start = |index: usize| match index {
        _ if size <= 4 * STRETCH => Offset(index as u64 * STRETCH),
        3 => Offset(size - STRETCH),
        _ => Offset(size / 3 * index as u64).align_down(STRETCH),
    };
    let stretches = bytes.chunks_mut(STRETCH as usize).enumerate();
    let mut requests: Vec<_> =
        stretches.map(|(i, buf)| Request { offset: start(i), buf }).collect();
    data.counted_as(Traffic::Check).read_many(&mut requests)?;
    Ok(xxh3_64(&bytes))
}

impl Index {
    pub(crate) fn records(&self) -> u64 {
        self.summary.content.records
    }

    /// Where the last record ends.
    pub(crate) fn end(&self) -> Offset {
        self.summary.content.end
    }

    /// The [`spread_hash`] of its data.
    pub(crate) fn spread(&self) -> u64 {
        self.summary.witness.spread
    }

    pub(crate) fn dialect(&self) -> Dialect {
        self.summary.dialect
    }

    pub(crate) fn block_size(&self) -> u64 {
        self.summary.block_size
    }

    pub(crate) fn pages(&self) -> u64 {
        self.summary.pages
    }

    pub(super) fn bytes(&self) -> u64 {
        self.summary.pages * PAGE as u64 + super::summary::TRAILER as u64
    }

    /// Whether it was built under the hints with this fingerprint.
    pub(crate) fn has_hints(&self, fingerprint: u64) -> bool {
        self.summary.hints == fingerprint
    }

    /// An error that says what is wrong with this index: `problem` follows its name.
    pub(crate) fn fault(&self, problem: impl std::fmt::Display) -> Error {
        match &self.home {
            Home::File(path) => Error::index(format!("the index {} {problem}", path.display())),
            Home::Open(_) => {
                Error::new(ErrorKind::Changed, format!("this run's own index {problem}"))
            }
        }
    }

    /// Names this index in an error that is about it.
    pub(crate) fn blame(&self, error: Error) -> Error {
        if error.kind() == ErrorKind::Index { self.fault(error) } else { error }
    }

    /// Fails if `data` is not the file that was indexed, as far as a few reads can tell.
    pub(crate) fn check_fresh(&self, run: &Run, data: &Device) -> Result<()> {
        let (then, now) = (self.summary.witness, data.stamp());
        let stale = if now.len > then.size {
            "the file has grown; if records were only added, `drawlot index --append` catches up"
        } else if now.len < then.size {
            "the file has shrunk"
        } else if spread_hash(data, then.size)? != then.spread {
            "the file's content has changed"
        } else if now.modified != then.modified && !run.options.trust_index {
            "the file has another modification time; after a copy, use --trust-index or \
             `drawlot index --verify`"
        } else if !run.budget.fits_block(self.block_size()) {
            return Err(self.fault("has blocks too large for this --memory"));
        } else {
            return Ok(());
        };
        Err(self.fault(format_args!("is stale ({stale})")))
    }

    /// Its errors, and the reader's, still need a [`blame`](Self::blame).
    pub(crate) fn reader(&self, run: &Run) -> Result<Reader> {
        let device = match &self.home {
            Home::File(path) => open(run, path)?,
            Home::Open(device) => device.clone(),
        };
        if device.len() != self.bytes() {
            return Err(Error::index("was replaced during the run"));
        }
        Ok(Reader::new(device, self.summary))
    }
}
