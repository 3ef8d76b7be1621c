//! One text file or stream, and what is known of it so far.

use std::io::Read;

use drawlot_blocks::{Device, Io, Offset, shown};
use drawlot_core::codec::Codec;
use drawlot_core::records::RecordNo;
use drawlot_core::runtime::Budget;
use drawlot_core::source::{FirstRead, Gaps, InputFile, index_file};
use drawlot_core::{Access, Error, Format, Result};

use super::compressed::Compressed;
use super::doubts::Doubts;
use super::index::{Index, SpanTable, Summary};
use super::inspect::TextInspector;
use super::live::Guess;
use super::records::Dialect;

/// A file that consists of a single span is not worth seeking in if it decodes to more than this.
const LARGEST_SINGLE_SPAN: u32 = 4 << 20;

/// A file's bytes as they are stored, ready for one pass.
pub(super) enum StoredBytes {
    /// The bytes up to this offset.
    Device(Device, Offset),
    /// The bytes after the header, or all of them if the stream is compressed.
    Stream(Box<dyn Read + Send>),
}

/// An open file, of text or of a binary format. The offsets of its records count decoded bytes, from
/// the start of the header.
pub(super) struct TextFile {
    pub(super) input: InputFile,
    pub(super) budget: Budget,
    /// The fingerprint of the hints that led to the dialect.
    pub(super) hints: u64,
    pub(super) dialect: Dialect,
    /// Set if the dialect has been guessed from a pipe that stalled, until the scan checks it.
    pub(super) guess: Option<Box<Guess>>,
    /// The CRC-32 of the header, with which an index's checksum of the data begins.
    pub(super) header_crc: u32,
    /// `None` if the format leaves nothing to inspect.
    pub(super) inspector: Option<TextInspector>,
    pub(super) doubts: Doubts,
    /// Only a range of the file is read, so a scan does not come to the file's last records.
    pub(super) is_partial: bool,
    pub(super) compressed: Option<Compressed>,
    pub(super) index: Option<Index>,
    /// The trailer of a temporary index that has been written, but cannot be read yet.
    pub(super) pending_index: Option<Box<Summary>>,
    pub(super) records: Option<u64>,
    /// How many records the header says there are.
    pub(super) promised: Option<u64>,
    /// Where the data ends. For a stream or a compressed file, only a scan or an index tells that.
    pub(super) end: Option<Offset>,
    /// `end` leaves out a footer, or a record that was still being written, so the record before it
    /// is whole even if the file grows.
    pub(super) is_trimmed: bool,
    /// A first guess at the bytes in a record.
    pub(super) guessed_length: f64,
    /// Whether the file holds neither a header nor records.
    pub(super) is_blank: bool,
    /// The first read of a FASTQ file, if opening has seen it.
    pub(super) first_read: Option<FirstRead>,
    /// Of a stream of JSON, the first bytes of its records.
    pub(super) stream_front: Option<Box<[u8]>>,
    /// Set if a scan is to find the `gaps`: to those that are known, and the record that they end before.
    pub(super) watched_gaps: Option<(Gaps, RecordNo)>,
    pub(super) gaps: Option<Gaps>,
}

impl TextFile {
    pub(super) fn name(&self) -> &str {
        self.input.name()
    }

    pub(super) fn codec(&self) -> Option<Codec> {
        self.compressed.map(|compressed| compressed.codec)
    }

    /// Whether a record's offset follows from its number.
    pub(super) fn is_arithmetic(&self) -> bool {
        self.dialect.format.is_fixed_width() && !self.input.is_stream() && self.compressed.is_none()
    }

    /// Whether a scan may pass over the bytes that the scanner need not see.
    pub(super) fn can_skip(&self) -> bool {
        self.dialect.format == Format::Tar && !self.input.is_stream() && self.compressed.is_none()
    }

    /// Fails if the records that the header counts do not take all these `bytes`.
    pub(super) fn refuse_surplus(&self, bytes: u64) -> Result<()> {
        let Some(promised) = self.promised else { return Ok(()) };
        let surplus @ 1.. = bytes.saturating_sub(promised.saturating_mul(self.dialect.record_size))
        else {
            return Ok(());
        };
        let message = format!(
            "its header promises {promised} records, but {surplus} more bytes follow them; if several \
             arrays were saved into this one file, save each to a file of its own"
        );
        Err(Error::data(message).in_file(self.name()))
    }

    /// Fails if the header counts another number of records than were `found`.
    pub(super) fn check_promise(&self, found: u64) -> Result<()> {
        let Some(promised) = self.promised.filter(|&promised| promised != found) else {
            return Ok(());
        };
        let message = format!(
            "its header promises {promised} records, but it holds {found}, so it is cut short or damaged"
        );
        Err(Error::data(message).in_file(self.name()))
    }

    /// How a record can be found by its number, if it can.
    pub(super) fn lookup(&self) -> Option<Access> {
        let has_usable_index = self.index.is_some() && self.why_not_seek().is_none();
        self.is_arithmetic()
            .then_some(Access::Arithmetic)
            .or(has_usable_index.then_some(Access::Index))
    }

    /// Where a whole scan starts.
    pub(super) fn first_record(&self) -> (Offset, RecordNo) {
        (Offset(self.dialect.header_bytes), RecordNo(0))
    }

    /// The number of bytes after the header, if it is known.
    pub(super) fn data_bytes(&self) -> Option<u64> {
        self.end.map(|end| end.0.saturating_sub(self.dialect.header_bytes))
    }

    /// The number of bytes after the header, or a guess at it. `None` for a stream.
    pub(super) fn estimated_bytes(&self) -> Option<u64> {
        self.data_bytes().or_else(|| {
            let Compressed { len, ratio, .. } = self.compressed?;
            Some(((len? as f64 * ratio).round() as u64).saturating_sub(self.dialect.header_bytes))
        })
    }

    /// The number of bytes that a scan reads. `None` for a stream.
    pub(super) fn stored_len(&self) -> Option<u64> {
        self.compressed.map_or(self.data_bytes(), |compressed| compressed.len)
    }

    /// The mean bytes in a record, which is exact once the records are counted.
    pub(super) fn record_length(&self) -> f64 {
        match (self.data_bytes(), self.records) {
            (Some(bytes), Some(records @ 1..)) => bytes as f64 / records as f64,
            _ => self.guessed_length.max(1.0),
        }
    }

    /// The bytes for a pass from end to end.
    pub(super) fn stored_bytes(&mut self, io: &Io) -> Result<StoredBytes> {
        if self.input.is_stream() {
            return self.input.take_stream().map(StoredBytes::Stream);
        }
        let device = self.input.device(io)?;
        let end = self.end.filter(|_| self.compressed.is_none()).unwrap_or(Offset(device.len()));
        Ok(StoredBytes::Device(device, end))
    }

    /// If this compressed file is known to allow no lookups even with an index: the reason, and
    /// what the user can do about it.
    pub(super) fn why_not_seek(&self) -> Option<String> {
        self.why_not_seek_with(self.index.as_ref().and_then(Index::span_table))
    }

    /// The same, were its index to have this table of spans.
    pub(super) fn why_not_seek_with(&self, table: Option<SpanTable>) -> Option<String> {
        let codec = self.codec()?;
        let reason = match table {
            _ if !codec.has_spans() => format!("{codec} allows no random access"),
            None => return None,
            Some(_) if self.records == Some(0) => return None,
            Some(table)
                if table.spans == 0
                    || table.spans == 1 && table.most_decoded > LARGEST_SINGLE_SPAN =>
            {
                format!("its {codec} data is in one huge frame, which allows no random access")
            }
            Some(table) if self.budget.span_jobs(table.largest_span(), 0) == 0 => {
                format!(
                    "its {codec} data comes in spans of up to {}MiB, so random access needs \
                     --memory {}MiB",
                    table.most_decoded.div_ceil(1 << 20),
                    self.budget.mib_for_span_job(table.largest_span())
                )
            }
            Some(_) => return None,
        };
        let name = self.name();
        let stem = name.rsplit_once('.').filter(|_| Codec::from_name(name).is_some());
        let stem = stem.map_or(name, |(stem, _)| stem);
        let suffix = if codec == Codec::Zstd { "gz" } else { "zst" };
        let memory = codec.memory_flag(self.budget);
        let [old, new] = [name, &format!("{stem}.{suffix}")].map(quoted);
        let removal = match self.input.path().filter(|_| !self.input.is_remote()) {
            Some(path) => {
                format!("hide it with `mv {old} {}`", quoted(&shown(&index_file::hidden(path))))
            }
            None => "remove it".into(),
        };
        Some(format!(
            "{reason}; `drawlot sample -p 1 {old} -o {new}{memory}` recompresses it. Then {removal}, or \
             its records count twice in a sample of its folder"
        ))
    }
}

/// The text as one word of a shell's command.
pub(super) fn quoted(text: &str) -> String {
    shlex::try_quote(text).map_or_else(|_| text.into(), Into::into)
}
