//! What a backend must do.

use std::fs::Metadata;
use std::io;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;

use crate::{CostModel, Offset, Request};

/// Bytes that can be read at any offset. [`Io::device`](crate::Io::device) adds the counting.
pub trait Storage: Send + Sync {
    /// The state of the storage now.
    fn stamp(&self) -> io::Result<Stamp>;

    /// Fills every buffer completely, in any order, or fails. Bytes that are not there are an
    /// error of kind `UnexpectedEof`.
    fn read_many(&self, requests: &mut [Request<'_>]) -> io::Result<()>;

    /// A hint about the reads to come.
    fn advise(&self, _pattern: Pattern) {}

    /// A hint that a [`DeviceReader`](crate::DeviceReader) is past its first few reads, and is
    /// likely to read `rest` too.
    fn reading_on(&self, _rest: Range<Offset>) {}

    /// A hint that `range` is read next, so that a disk can fetch it while the caller computes.
    #[doc(hidden)]
    fn will_read(&self, _range: Range<Offset>) {}

    /// Whether it adds to the run's counts of requests and bytes itself. Storage that reads ahead
    /// or retries must, because its transfers differ from the reads that it is asked for.
    fn counts_its_transfers(&self) -> bool {
        false
    }

    /// The bytes that it reads to fill a request for these. They are more if it reads whole sectors.
    #[doc(hidden)]
    fn transferred(&self, bytes: Range<u64>) -> Range<u64> {
        bytes
    }

    /// What reads cost.
    fn cost(&self) -> CostModel {
        CostModel::SSD
    }
}

/// How a file is about to be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pattern {
    /// In scattered places, so read-ahead is turned off.
    Sparse,
    /// Most of it, in order, so read-ahead is turned on.
    Sequential,
}

/// The state of a file at one moment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Stamp {
    /// Its size in bytes.
    pub len: u64,
    /// When it was last written, in nanoseconds since the Unix epoch. For a URL it is no time, but
    /// a number that differs from one version to the next.
    pub modified: i128,
    /// The same for every name of one file; 0 if unknown.
    pub identity: u64,
    /// Its permission bits, if it has any.
    pub mode: Option<u32>,
    /// The group that owns it, to which those bits refer.
    pub group: Option<u32>,
}

impl Stamp {
    /// The stamp of something with no identity or permissions.
    pub const fn new(len: u64, modified: i128) -> Stamp {
        Stamp { len, modified, identity: 0, mode: None, group: None }
    }
}

impl From<&Metadata> for Stamp {
    fn from(metadata: &Metadata) -> Stamp {
        // For one device this is one-to-one in the inode, apart from the value that means unknown.
        let identity = metadata.dev().wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ metadata.ino();
        Stamp {
            len: metadata.len(),
            modified: i128::from(metadata.mtime()) * 1_000_000_000
                + i128::from(metadata.mtime_nsec()),
            identity: identity.max(1),
            mode: Some(metadata.mode() & 0o777),
            group: Some(metadata.gid()),
        }
    }
}
