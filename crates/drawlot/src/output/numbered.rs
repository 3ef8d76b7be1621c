//! An output that is written as numbered files.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use drawlot_blocks::{AtomicFile, ParkedFile, Traffic, shown};
use drawlot_core::records::RecordSlice;

use super::destination::PerFile;
use super::digest::FileDigest;
use super::sink::{Receiver, Sink, SinkMaker};
use crate::{Error, Result};

/// The files of an output that have been written, and still lack their names.
#[derive(Default)]
pub(super) struct Finished {
    pub(super) open: Vec<AtomicFile>,
    pub(super) parked: Vec<ParkedFile>,
    /// For a receipt, one for each file in order.
    pub(super) digests: Vec<FileDigest>,
}

pub(super) struct Numbered {
    pattern: PathBuf,
    pub(super) limit: PerFile,
    sinks: SinkMaker,
    /// The files are only hashed.
    pub(super) is_discarded: bool,
    /// How many finished files it holds open. Those have no name, so not even a killed run leaves them.
    most_open: usize,
    pub(super) finished: Finished,
    /// The number of the file that is being written.
    pub(super) number: u64,
    /// What that file has so far. It has no `bytes` until it has its header.
    records: u64,
    bytes: Option<u64>,
}

impl Numbered {
    /// For one of this many `outputs`.
    pub(super) fn new(
        pattern: &Path,
        limit: PerFile,
        sinks: SinkMaker,
        outputs: usize,
    ) -> Result<Self> {
        if let PerFile::Records(0) | PerFile::Bytes(0) = limit {
            return Err(Error::usage(format!("{} must be at least 1", limit.flag())));
        } else if memchr::memmem::find_iter(pattern.as_os_str().as_bytes(), b"{}").count() != 1 {
            return Err(limit.needs_pattern(&shown(pattern)));
        }
        let most_open = drawlot_blocks::most_descriptors() / 4 / outputs;
        let (pattern, finished) = (pattern.to_owned(), Finished::default());
        Ok(Self {
            pattern,
            limit,
            sinks,
            is_discarded: false,
            most_open,
            finished,
            number: 0,
            records: 0,
            bytes: None,
        })
    }

    /// The path of the file with this number.
    pub(super) fn path(&self, number: u64) -> PathBuf {
        numbered_path(&self.pattern, number)
    }

    /// Starts the file with this number.
    pub(super) fn start<'a>(&mut self, number: u64) -> Result<Sink<'a>> {
        (self.number, self.records, self.bytes) = (number, 0, None);
        Ok(self.sinks.sink(match self.is_discarded {
            true => Receiver::stream(std::io::sink()),
            false => Receiver::file(self.sinks.io.create(&self.path(number), Traffic::Output)?),
        }))
    }

    fn most_records(&self) -> u64 {
        match &self.limit {
            PerFile::Records(most) => *most,
            PerFile::Bytes(_) => u64::MAX,
            PerFile::Listed(each) => each.get(self.number as usize).copied().unwrap_or(u64::MAX),
        }
    }

    /// Whether a record of this size has to go to the next file.
    pub(super) fn is_full_for(&self, size: u64) -> bool {
        match self.limit {
            PerFile::Bytes(most) => self.records > 0 && self.bytes.unwrap_or(0) + size > most,
            _ => self.records >= self.most_records(),
        }
    }

    /// How many of the first `records` fit in this file, each taking as many bytes as it has.
    pub(super) fn count_fitting(&self, records: RecordSlice<'_>) -> usize {
        match self.limit {
            PerFile::Bytes(most) => {
                records.count_within(most.saturating_sub(self.bytes.unwrap_or(0)), 0)
            }
            _ => (self.most_records() - self.records).min(records.len() as u64) as usize,
        }
    }

    /// How many files may wait for their last bytes at once. They take half of its descriptors.
    pub(super) fn most_ending(&self) -> usize {
        self.most_open / 2
    }

    pub(super) fn lacks_header(&self) -> bool {
        self.bytes.is_none()
    }

    /// Counts the header and the footer.
    pub(super) fn count_frame(&mut self, size: u64) {
        self.bytes = Some(size);
    }

    pub(super) fn count_records(&mut self, count: usize, size: u64) {
        self.records += count as u64;
        self.bytes = self.bytes.map(|bytes| bytes + size);
    }

    pub(super) fn keep(&mut self, file: AtomicFile) -> Result<()> {
        if self.finished.open.len() + self.most_ending() < self.most_open || file.is_in_place() {
            self.finished.open.push(file);
        } else {
            self.finished.parked.push(file.park()?);
        }
        Ok(())
    }
}

/// Puts a number in the place of `{}`. A long number starts with a 9, and so sorts last.
pub(crate) fn numbered_path(pattern: &Path, number: u64) -> PathBuf {
    let digits = if number < 90_000 { format!("{number:05}") } else { format!("9{number:011}") };
    let bytes = pattern.as_os_str().as_bytes();
    let Some(at) = memchr::memmem::find(bytes, b"{}") else { return pattern.into() };
    OsStr::from_bytes(&[&bytes[..at], digits.as_bytes(), &bytes[at + 2..]].concat()).into()
}

impl PerFile {
    fn flag(&self) -> &'static str {
        match self {
            Self::Records(_) => "--records-per-file",
            Self::Bytes(_) => "--bytes-per-file",
            Self::Listed(_) => "an output that a cluster has written in parts",
        }
    }

    /// The error for an output whose name has no place for a number.
    pub(super) fn needs_pattern(&self, name: &str) -> Error {
        let flag = self.flag();
        Error::usage(format!(
            "{flag} needs a name with one {{}} for the number, such as part-{{}}.csv"
        ))
        .in_file(name)
    }
}
