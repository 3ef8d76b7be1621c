//! The members of a receipt, version 1. One that has its usual value is left out.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::num::NonZeroU64;

use drawlot_core::runtime::{RowGroupSizes, Run};
use drawlot_core::source::{Container, TableVersion};
use serde::{Deserialize, Serialize};

use super::request::{ReadingEntry, RequestEntry};
use crate::design::CountedGroup;
use crate::output::{FileDigest, Hash, PerFile, Style};
use crate::{Message, Output, Result};

pub(super) const VERSION: u64 = 1;

pub(super) fn is_usual<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

pub(super) fn hex(hash: Hash) -> String {
    hash.iter().fold(String::new(), |mut text, byte| {
        write!(text, "{byte:02x}").expect("a string takes any text");
        text
    })
}

/// All but the lists of files, which may be very long.
#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Head {
    /// The version of the format, and the release that has written it.
    pub(super) receipt: u64,
    pub(super) drawlot: String,
    /// What relative names were relative to.
    pub(crate) directory: String,
    pub(crate) request: RequestEntry,
    pub(crate) reading: ReadingEntry,
    pub(crate) population: PopulationEntry,
    /// There are none if nothing was drawn.
    pub(crate) outputs: Vec<OutputEntry>,
    #[serde(default, skip_serializing_if = "is_usual")]
    pub(super) drawn: Option<u64>,
    #[serde(default, skip_serializing_if = "is_usual")]
    pub(super) total: Option<String>,
    #[serde(default, skip_serializing_if = "is_usual")]
    pub(super) group_count: Option<u64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(super) groups: Vec<GroupEntry>,
    pub(super) warning_count: usize,
    pub(super) warnings: Vec<WarningEntry>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct PopulationEntry {
    pub(super) fingerprint: String,
    /// How many parallel datasets there are, and how many inputs and files they have together.
    pub(crate) datasets: usize,
    pub(crate) inputs: usize,
    pub(super) files: usize,
    pub(super) records: Option<u64>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct FileEntry {
    pub(super) name: String,
    /// The numbers of its dataset and of the input that has led to it.
    #[serde(skip_serializing_if = "is_usual")]
    pub(super) dataset: usize,
    pub(super) input: usize,
    /// That input, unless it is the file itself.
    #[serde(skip_serializing_if = "is_usual")]
    pub(super) folder: Option<String>,
    /// The version of that input, if it is a table.
    #[serde(skip_serializing_if = "is_usual")]
    pub(super) table: Option<TableVersion>,
    /// A stream has none.
    pub(super) size: Option<u64>,
    #[serde(skip_serializing_if = "is_usual")]
    pub(super) modified: Option<String>,
    #[serde(skip_serializing_if = "is_usual")]
    pub(super) etag: Option<String>,
    #[serde(skip_serializing_if = "is_usual")]
    pub(super) spot_hash: Option<String>,
    pub(super) records: Option<u64>,
    pub(super) reading: BTreeMap<String, String>,
}

impl FileEntry {
    /// What is known of an open file, without its place among the inputs.
    pub(super) fn of(run: &Run, container: &dyn Container) -> Self {
        let file = container.file();
        let (stamp, table) = (file.path().and(file.stamp()), container.table_version());
        let time = |nanoseconds: i128| {
            jiff::Timestamp::from_nanosecond(nanoseconds)
                .map_or(nanoseconds.to_string(), |time| time.to_string())
        };
        Self {
            name: file.name().into(),
            table,
            size: stamp.map(|stamp| stamp.len),
            modified: stamp
                .filter(|_| !file.is_remote() && table.is_none())
                .map(|stamp| time(stamp.modified)),
            etag: file.path().and_then(|url| run.io.known_tag(url)),
            spot_hash: stamp.and(file.spot_hash()).map(|hash| format!("{hash:016x}")),
            records: container.facts().records,
            reading: container
                .reading()
                .into_iter()
                .map(|(name, value)| (name.into(), value))
                .collect(),
            ..Self::default()
        }
    }

    /// The input as it was given.
    pub(super) fn input_name(&self) -> &str {
        self.folder.as_ref().unwrap_or(&self.name)
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct OutputEntry {
    pub(crate) name: String,
    pub(super) records: u64,
    #[serde(skip_serializing_if = "is_usual")]
    to: Option<String>,
    #[serde(skip_serializing_if = "is_usual")]
    compress: Option<String>,
    #[serde(skip_serializing_if = "is_usual")]
    escape_formulas: bool,
    #[serde(skip_serializing_if = "is_usual")]
    arrow_stream: bool,
    #[serde(skip_serializing_if = "is_usual")]
    records_per_file: Option<u64>,
    #[serde(skip_serializing_if = "is_usual")]
    bytes_per_file: Option<u64>,
    /// A cluster has chosen where its files end.
    #[serde(skip_serializing_if = "is_usual")]
    pub(crate) in_parts: bool,
    /// In a replay, the name that has implied the format and the compression.
    #[serde(skip_serializing_if = "is_usual")]
    like: Option<String>,
    #[serde(skip_serializing_if = "is_usual")]
    row_group_bytes: Option<usize>,
    #[serde(skip_serializing_if = "is_usual")]
    longest_footer: Option<NonZeroU64>,
}

impl OutputEntry {
    pub(crate) fn of(output: &Output<'_>, row_groups: Option<RowGroupSizes>) -> Self {
        let Style { compression, format, escapes_formulas, ref per_file, .. } = output.style;
        let (records_per_file, bytes_per_file) = match *per_file {
            Some(PerFile::Records(records)) => (Some(records), None),
            Some(PerFile::Bytes(bytes)) => (None, Some(bytes)),
            _ => (None, None),
        };
        Self {
            name: output.name(),
            records: 0,
            to: format.map(|format| format.to_string()),
            compress: compression.map(|compression| compression.to_string()),
            escape_formulas: escapes_formulas,
            arrow_stream: output.style.is_stream_form,
            records_per_file,
            bytes_per_file,
            in_parts: matches!(per_file, Some(PerFile::Listed(_))),
            like: Some(output.styling_name()).filter(|name| *name != output.name()),
            row_group_bytes: row_groups.map(|sizes| sizes.bytes),
            longest_footer: row_groups.and_then(|sizes| NonZeroU64::new(sizes.longest_footer)),
        }
    }

    pub(super) fn is_numbered(&self) -> bool {
        self.in_parts || self.records_per_file.or(self.bytes_per_file).is_some()
    }

    /// What gives another output the same bytes.
    pub(super) fn style(&self) -> Result<Style> {
        let sizes = |(bytes, footer): (usize, NonZeroU64)| RowGroupSizes {
            bytes,
            longest_footer: footer.get(),
        };
        Ok(Style {
            compression: self.compress.as_deref().map(str::parse).transpose()?,
            format: self.to.as_deref().map(str::parse).transpose()?,
            escapes_formulas: self.escape_formulas,
            is_stream_form: self.arrow_stream,
            per_file: self
                .records_per_file
                .map(PerFile::Records)
                .or(self.bytes_per_file.map(PerFile::Bytes)),
            recorded_name: Some(self.like.as_ref().unwrap_or(&self.name).clone()),
            row_groups: self.row_group_bytes.zip(self.longest_footer).map(sizes),
        })
    }
}

/// One file of an output.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct WrittenEntry {
    pub(super) name: String,
    pub(super) output: usize,
    pub(super) records: u64,
    pub(super) bytes: u64,
    pub(super) sha256: String,
    pub(super) content_sha256: String,
}

impl WrittenEntry {
    pub(super) fn new(name: String, output: usize, digest: &FileDigest) -> Self {
        let FileDigest { records, bytes, stored, content } = *digest;
        Self { name, output, records, bytes, sha256: hex(stored), content_sha256: hex(content) }
    }
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct GroupEntry {
    values: Vec<String>,
    records: u64,
    drawn: u64,
    #[serde(skip_serializing_if = "is_usual")]
    parts: Vec<u64>,
    #[serde(skip_serializing_if = "is_usual")]
    total: Option<String>,
}

impl GroupEntry {
    pub(super) fn of(
        CountedGroup { values, records, ends, total, .. }: CountedGroup,
        is_total: bool,
    ) -> Self {
        let parts = ends.iter().zip([0].iter().chain(&ends)).map(|(end, start)| end - start);
        let parts = if ends.len() > 1 { parts.collect() } else { Vec::new() };
        let (drawn, total) =
            (ends.last().copied().unwrap_or(0), is_total.then(|| total.to_string()));
        Self { values, records, drawn, parts, total }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct WarningEntry {
    code: String,
    file: Option<String>,
    record: Option<u64>,
    message: String,
}

impl From<Message> for WarningEntry {
    fn from(Message { code, text, file, record }: Message) -> Self {
        Self { code: code.into(), file, record, message: text }
    }
}
