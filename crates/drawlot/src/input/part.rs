//! One input file or stream, and what is known of it so far.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use drawlot_blocks::{CostModel, Device, Offset, Opened, Stamp, Traffic};

use super::packed::Packing;
use crate::index::Index;
use crate::records::{Dialect, RecordNo};
use crate::run::{Run, lock};
use crate::{Access, Error, Format, Result};

pub(super) enum Source {
    /// `device` is let go between uses where there are many inputs.
    File {
        path: PathBuf,
        device: Option<Device>,
    },
    Device(Device),
    /// The bytes after the header, or all of them if compressed, until they have been read. The lock
    /// only makes the part `Sync`.
    Stream(Mutex<Option<Box<dyn Read + Send>>>),
}

/// A part's bytes as they are stored, ready for one pass.
pub(crate) enum Bytes {
    /// Up to this offset.
    Device(Device, Offset),
    Stream(Box<dyn Read + Send>),
}

pub(crate) struct Part {
    pub(crate) name: String,
    pub(super) source: Source,
    /// As it was when opened.
    pub(super) stamp: Option<Stamp>,
    /// A hash of a few blocks as they were then, which tells growth from new content.
    pub(super) spread: Option<u64>,
    pub(crate) cost: CostModel,
    /// The fingerprint of the hints that led to the dialect.
    pub(crate) hints: u64,
    pub(crate) dialect: Dialect,
    /// The population empties this once it has compared it.
    pub(crate) header: Vec<u8>,
    pub(crate) index: Option<Index>,
    pub(crate) records: Option<u64>,
    pub(crate) packing: Option<Packing>,
    /// Where the data ends, unless it is a stream or compressed, and has not been read. Like every
    /// offset of a record, it counts decompressed bytes.
    pub(crate) end: Option<Offset>,
    /// `end` leaves out a record that was still being written, so the one before it is whole.
    pub(crate) is_trimmed: bool,
    /// A first guess at the bytes in a record.
    pub(super) guessed_length: f64,
    /// It holds neither a header nor records, and so goes with any other file.
    pub(crate) is_blank: bool,
}

impl Part {
    pub(crate) fn path(&self) -> Option<&Path> {
        if let Source::File { path, .. } = &self.source { Some(path) } else { None }
    }

    pub(crate) fn is_stream(&self) -> bool {
        matches!(self.source, Source::Stream(_))
    }

    pub(crate) fn is_arithmetic(&self) -> bool {
        self.dialect.format == Format::Fixed && !self.is_stream() && self.packing.is_none()
    }

    /// How a record can be found by its number, if it can.
    pub(crate) fn address(&self) -> Option<Access> {
        let leads_in =
            self.index.is_some() && self.packing.is_none_or(|packing| packing.is_seekable);
        self.is_arithmetic().then_some(Access::Arithmetic).or(leads_in.then_some(Access::Index))
    }

    pub(crate) fn is_addressable(&self) -> bool {
        self.address().is_some()
    }

    /// Where a whole scan starts.
    pub(crate) fn first_record(&self) -> (Offset, RecordNo) {
        (Offset(self.dialect.header_bytes), RecordNo(0))
    }

    /// The bytes after the header.
    pub(crate) fn data_bytes(&self) -> Option<u64> {
        self.end.map(|end| end.0.saturating_sub(self.dialect.header_bytes))
    }

    /// The mean bytes in a record: exact once the records are counted.
    pub(crate) fn record_length(&self) -> f64 {
        match (self.data_bytes(), self.records) {
            (Some(bytes), Some(records @ 1..)) => bytes as f64 / records as f64,
            _ => self.guessed_length.max(1.0),
        }
    }

    /// The blocks that a scan of `range` reads.
    pub(crate) fn scan_blocks(&self, range: Range<Offset>, block_size: u64) -> f64 {
        (range.end.0.div_ceil(block_size) - range.start.block(block_size).0) as f64
    }

    pub(crate) fn device(&self, run: &Run) -> Result<Device> {
        match &self.source {
            Source::Device(device) | Source::File { device: Some(device), .. } => {
                Ok(device.clone())
            }
            Source::File { path, .. } => match run.io.open(path, Traffic::Data)? {
                Opened::Device(device) => self.has_grown(&device).map(|_| device),
                Opened::Stream(_) => Err(self.changed("it was replaced")),
            },
            Source::Stream(_) => Err(Error::usage("a stream can be read only once").at(&self.name)),
        }
    }

    /// The bytes for a pass from end to end. A plain stream starts after its header.
    pub(crate) fn bytes(&mut self, run: &Run) -> Result<Bytes> {
        if let Source::Stream(stream) = &mut self.source
            && let Some(stream) = lock(stream).take()
        {
            return Ok(Bytes::Stream(stream));
        }
        let device = self.device(run)?;
        let end = self.end.filter(|_| self.packing.is_none()).unwrap_or(Offset(device.len()));
        Ok(Bytes::Device(device, end))
    }

    /// Fails if the file with this stamp, called `name`, is this input by any name.
    pub(crate) fn refuse_as_output(&self, output: &Stamp, name: &str) -> Result<()> {
        let is_same = |input: &Stamp| input.identity == output.identity && input.identity != 0;
        // A terminal or /dev/null may well be both, and has no length.
        if self
            .stamp
            .is_some_and(|input| is_same(&input) && (input.len > 0 || self.path().is_some()))
        {
            let message = format!("the output is the input {}; write somewhere else", self.name);
            return Err(Error::usage(message).at(name));
        }
        Ok(())
    }
}
