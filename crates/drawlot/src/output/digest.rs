//! What a receipt keeps of a file that was written.

use std::io::{self, Write};

use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};

pub(crate) type Hash = [u8; 32];

/// The length and the SHA-256 of the bytes so far.
#[derive(Clone, Default)]
pub(crate) struct Digest {
    hasher: Sha256,
    len: u64,
}

impl Digest {
    pub(crate) fn add(&mut self, bytes: &[u8]) {
        self.hasher.update(bytes);
        self.len += bytes.len() as u64;
    }

    pub(crate) fn hash(&self) -> Hash {
        self.hasher.clone().finalize().into()
    }
}

impl Write for Digest {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.add(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Passes bytes on, and adds them to a digest if it has one.
pub(super) struct Digesting<W> {
    pub(super) to: W,
    pub(super) digest: Option<Digest>,
}

impl<W: Write> Write for Digesting<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    fn write_all(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.digest.iter_mut().for_each(|digest| digest.add(bytes));
        self.to.write_all(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.to.flush()
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct FileDigest {
    pub(crate) records: u64,
    pub(crate) bytes: u64,
    pub(crate) stored: Hash,
    /// The hash of what was encoded: the bytes before compression, or the rows of row groups.
    pub(crate) content: Hash,
}

impl FileDigest {
    pub(super) fn new(records: u64, stored: &Digest, content: Option<&Digest>) -> Self {
        Self {
            records,
            bytes: stored.len,
            stored: stored.hash(),
            content: content.unwrap_or(stored).hash(),
        }
    }
}
