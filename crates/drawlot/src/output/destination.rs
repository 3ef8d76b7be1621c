//! An output, as the caller names it.

use std::fmt;
use std::io::{self, Write};
use std::path::PathBuf;

use drawlot_core::runtime::RowGroupSizes;
use drawlot_core::settings::extension;
use drawlot_core::source::WriteOptions;

use crate::convert::Staged;
use crate::{Compression, Error, Format, Result};

/// Where records go.
pub struct Output<'a> {
    pub(super) target: Target<'a>,
    pub(crate) style: Style,
    /// A receipt needs the hashes of its files.
    pub(crate) makes_digests: bool,
    /// Where its records wait, if they are to be converted.
    pub(crate) staged: Option<Box<Staged>>,
}

/// All that decides an output's bytes besides its records.
#[derive(Clone, Default)]
pub(crate) struct Style {
    pub(crate) compression: Option<Compression>,
    pub(crate) format: Option<Format>,
    pub(crate) escapes_formulas: bool,
    pub(crate) is_stream_form: bool,
    pub(crate) per_file: Option<PerFile>,
    /// In a replay: the name that implies the format and the compression, and the sizes of row groups.
    pub(crate) recorded_name: Option<String>,
    pub(crate) row_groups: Option<RowGroupSizes>,
}

/// The most that each of an output's numbered files takes.
#[derive(Clone)]
pub(crate) enum PerFile {
    Records(u64),
    Bytes(u64),
    /// In a replay, as many records as each of a cluster's parts had.
    Listed(Vec<u64>),
}

/// Where a sample goes, and perhaps the rest. An [`Output`] converts into it.
#[derive(Debug)]
pub struct Outputs<'a> {
    pub(crate) sample: Output<'a>,
    pub(crate) rest: Option<Output<'a>>,
}

impl<'a> From<Output<'a>> for Outputs<'a> {
    fn from(sample: Output<'a>) -> Self {
        Self { sample, rest: None }
    }
}

impl fmt::Debug for Output<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Output").field(&self.name()).finish()
    }
}

pub(super) type Callback<'a> = Box<dyn FnMut(&[u8]) -> io::Result<()> + Send + 'a>;

pub(super) enum Target<'a> {
    Path(PathBuf),
    Stdout,
    Writer(Box<dyn Write + Send + 'a>),
    Each(Callback<'a>),
    /// The bytes are only hashed.
    Nowhere,
}

impl<'a> Output<'a> {
    fn new(target: Target<'a>) -> Self {
        Self { target, style: Style::default(), makes_digests: false, staged: None }
    }

    pub(crate) fn nowhere() -> Self {
        Self::new(Target::Nowhere)
    }

    /// A file, which appears whole or not at all. Devices and FIFOs are written in place.
    ///
    /// A name that ends with `.gz` or `.bgz` gets BGZF, and one that ends with `.zst` seekable zstd.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self::new(Target::Path(drawlot_blocks::respell(path.into())))
    }

    /// Standard output.
    pub fn stdout() -> Self {
        Self::new(Target::Stdout)
    }

    /// Any writer, such as a `&mut Vec<u8>`. It gets large writes, so it needs no buffer.
    pub fn writer(writer: impl Write + Send + 'a) -> Self {
        Self::new(Target::Writer(Box::new(writer)))
    }

    /// A function that is called with each record, terminator included, but not with the header.
    /// Each record is in memory for the call, however long it is.
    pub fn each(callback: impl FnMut(&[u8]) -> io::Result<()> + Send + 'a) -> Self {
        Self::new(Target::Each(Box::new(callback)))
    }

    /// What messages call it.
    pub(crate) fn name(&self) -> String {
        match &self.target {
            Target::Path(path) => drawlot_blocks::shown(path).into_owned(),
            Target::Stdout => "standard output".into(),
            Target::Nowhere => self.style.recorded_name.clone().unwrap_or_default(),
            _ => "the output".into(),
        }
    }

    /// The name that implies its format and its compression.
    pub(crate) fn styling_name(&self) -> String {
        self.style.recorded_name.clone().unwrap_or_else(|| self.name())
    }

    /// Compresses it this way, whatever its name. For Parquet and Arrow, this is the codec within the file.
    #[must_use]
    pub fn compress(self, compression: Compression) -> Self {
        Self { style: Style { compression: Some(compression), ..self.style }, ..self }
    }

    /// Writes the records in this format, whatever its name. Any of CSV, TSV, JSON Lines, a JSON array,
    /// Parquet and Arrow can become any other. Other records are never converted.
    #[must_use]
    pub fn to(self, format: Format) -> Self {
        Self { style: Style { format: Some(format), ..self.style }, ..self }
    }

    /// For the bindings: writes Arrow in its stream form.
    #[doc(hidden)]
    #[must_use]
    pub fn to_arrow_stream(self) -> Self {
        Self { style: Style { is_stream_form: true, ..self.style }, ..self }.to(Format::Arrow)
    }

    /// When records are converted to CSV or TSV, puts `'` before each text or name that a spreadsheet would
    /// run: one that starts with `=`, `+`, `-`, `@`, a tab or a CR. Records that are copied never change.
    #[must_use]
    pub fn escape_formulas(self, yes: bool) -> Self {
        Self { style: Style { escapes_formulas: yes, ..self.style }, ..self }
    }

    /// Writes numbered files of this many records, each whole with its header. A number takes the place
    /// of `{}` in the [`path`](Self::path), so that the names sort in order. All appear, or none.
    #[must_use]
    pub fn records_per_file(self, records: u64) -> Self {
        Self { style: Style { per_file: Some(PerFile::Records(records)), ..self.style }, ..self }
    }

    /// As [`records_per_file`](Self::records_per_file), for files of at most this size before they are
    /// compressed. A record that is longer than that gets a file of its own.
    #[must_use]
    pub fn bytes_per_file(self, bytes: u64) -> Self {
        Self { style: Style { per_file: Some(PerFile::Bytes(bytes)), ..self.style }, ..self }
    }

    /// Whether each record can reach its reader as soon as it is written.
    pub(crate) fn is_plain_stream(&self) -> bool {
        let is_stream = match &self.target {
            Target::Path(path) => path.metadata().is_ok_and(|found| !found.is_file()),
            _ => true,
        };
        is_stream && self.style.compression.is_none_or(|own| own == Compression::None)
    }

    /// Fails if its files would end at other records than those of its mates.
    pub(crate) fn check_keeps_pairs(&self) -> Result<()> {
        if let Some(PerFile::Bytes(_)) = self.style.per_file {
            return Err(Error::usage(
                "--bytes-per-file does not go with --paired: the files of mates would end at different \
             records; use --records-per-file",
            ));
        }
        Ok(())
    }

    /// What it asks of its writer, as one of this many `outputs`.
    pub(crate) fn write_options(&self, is_reordered: bool, outputs: usize) -> WriteOptions {
        let name = self.styling_name();
        let is_json = extension(&name).as_deref() == Some("json");
        let is_psv = self.style.format.is_none() && extension(&name).as_deref() == Some("psv");
        let is_stream_form =
            self.style.is_stream_form || extension(&name).as_deref() == Some("arrows");
        let csv_delimiter = if is_psv { b'|' } else { b',' };
        let named = if is_json { Some(Format::Json) } else { Format::from_path(name) };
        let is_record_by_record = matches!(self.target, Target::Each(_));
        WriteOptions {
            spare_memory: 0,
            row_groups: self.style.row_groups,
            given: self.style.format,
            named,
            compression: self.style.compression,
            csv_delimiter,
            escapes_formulas: self.style.escapes_formulas,
            is_stream_form,
            is_reordered,
            is_record_by_record,
            outputs,
        }
    }

    /// The sample goes here, and the records that are not in it go to `rest`, in input order.
    pub fn with_rest(self, rest: Self) -> Outputs<'a> {
        Outputs { sample: self, rest: Some(rest) }
    }
}
