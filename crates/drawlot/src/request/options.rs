//! How inputs are read, and with what resources. None of the resources changes a seed's sample.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use drawlot_blocks::{Backend, CostModel, Faults, ReadLog, Trace, Undo, respell};
use drawlot_core::Settings;
use drawlot_core::runtime::{JobProgress, Run, SerialTime};
use drawlot_core::settings::{Header, Separator};

use crate::{Access, Format, Observer, Result};

/// How to read the inputs. Each method matches the command's flag of the same name.
#[derive(Clone, Default)]
#[must_use]
pub struct Options {
    pub(crate) settings: Settings,
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Options")
            .field("format", &self.settings.hints.format)
            .field("access", &self.settings.access)
            .field("memory", &self.settings.memory)
            .field("threads", &self.settings.threads)
            .finish_non_exhaustive()
    }
}

impl Options {
    /// Detect everything, and use 256 MiB and every core.
    pub fn new() -> Self {
        Self::default()
    }

    /// The format, instead of the one that the name or the content implies.
    pub fn format(mut self, format: Format) -> Self {
        (self.settings.hints.format, self.settings.hints.is_format_given) = (Some(format), true);
        self
    }

    /// The width of fixed-width records. Implies [`Format::Fixed`].
    pub fn record_size(mut self, bytes: u64) -> Self {
        self.settings.hints.record_size = Some(bytes);
        self
    }

    /// The length of the header before fixed-width records.
    pub fn header_bytes(mut self, bytes: u64) -> Self {
        self.settings.hints.header_bytes = Some(bytes);
        self
    }

    /// Lines end with NUL.
    pub fn zero_terminated(mut self, yes: bool) -> Self {
        self.settings.hints.zero_terminated = yes;
        self
    }

    /// Whether there is a header. By default tables have one and lines have none.
    pub fn header(mut self, yes: bool) -> Self {
        self.settings.hints.header = if yes { Header::Present } else { Header::Lines(0) };
        self
    }

    /// The header is exactly this many lines, the last of which names the columns.
    pub fn header_lines(mut self, lines: u64) -> Self {
        self.settings.hints.header = Header::Lines(lines);
        self
    }

    /// The last lines of each file are a footer, such as a total. They are neither drawn nor
    /// written. Empty lines count.
    pub fn footer_lines(mut self, lines: u64) -> Self {
        // No footer can have more, and an index stores the number in 32 bits.
        self.settings.hints.footer_lines = lines.min(u32::MAX.into());
        self
    }

    /// Rows and lines that hold only delimiters and spaces are no records.
    pub fn skip_empty_rows(mut self, yes: bool) -> Self {
        self.settings.hints.skip_empty_rows = yes;
        self
    }

    /// A record has several lines, and ends with this one, which is given without its terminator.
    pub fn separator(mut self, line: impl AsRef<[u8]>) -> Self {
        self.settings.hints.separator = Some(Separator::new(line.as_ref()));
        self
    }

    /// A record runs from one line that matches this regular expression to the next, as an entry of a
    /// log does with its stack trace. The first 64 KiB of each line are searched.
    pub fn record_start(mut self, pattern: impl Into<String>) -> Self {
        let pattern = pattern.into();
        // An index keeps this in the place of a separator's hash, so it has another seed.
        self.settings.hints.record_start = Some(xxh3_64_with_seed(pattern.as_bytes(), 1));
        self.settings.record_start = Some(pattern);
        self
    }

    /// Of the files below a directory or a prefix, takes only those that match this pattern or
    /// another that is given. Patterns match as in `.gitignore`.
    pub fn include(mut self, glob: impl Into<String>) -> Self {
        self.settings.include.push(glob.into());
        self
    }

    /// Of the files below a directory or a prefix, leaves out those that match this pattern.
    pub fn exclude(mut self, glob: impl Into<String>) -> Self {
        self.settings.exclude.push(glob.into());
        self
    }

    /// Joins tables whose sets of columns differ, and fills the gaps with nulls.
    pub fn union(mut self, yes: bool) -> Self {
        self.settings.is_union = yes;
        self
    }

    /// For the bindings: many calls will each get a few records, so footers are kept in a quarter of the memory.
    #[doc(hidden)]
    pub fn keep_footers(mut self, yes: bool) -> Self {
        self.settings.keeps_footers = yes;
        self
    }

    /// Writes only these columns, in this order. Each is a stored one, a field such as `a.b`, a built-in
    /// one or one that the request computes. `*` stands for all the stored ones that are not named.
    pub fn columns(mut self, names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.settings.columns = names.into_iter().map(Into::into).collect();
        self
    }

    /// A table's delimiter, instead of the detected one.
    pub fn delimiter(mut self, delimiter: u8) -> Self {
        self.settings.hints.delimiter = Some(delimiter);
        self
    }

    /// A table's quote character, or `None` if quotes are plain text.
    pub fn quote(mut self, quote: Option<u8>) -> Self {
        self.settings.hints.quote = Some(quote);
        self
    }

    /// The character that makes the next one plain text in a table, or `None` if there is none.
    pub fn escape(mut self, escape: Option<u8>) -> Self {
        self.settings.hints.escape = Some(escape);
        self
    }

    /// The code page of a file that is not Unicode, such as `windows-1251`. It serves to match
    /// column names and keys; records are never converted.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.settings.encoding = Some(label.into());
        self
    }

    /// Two consecutive records count as one.
    pub fn interleaved(mut self, yes: bool) -> Self {
        self.settings.interleaved = yes;
        self
    }

    /// The longest record allowed. The default is 1 GiB.
    pub fn max_record_size(mut self, bytes: u64) -> Self {
        self.settings.max_record_size = bytes;
        self
    }

    /// The memory budget: at least 4 MiB. A run holds at most this plus 32 MiB.
    pub fn memory(mut self, bytes: u64) -> Self {
        self.settings.memory = bytes;
        self
    }

    /// The most threads to compute on. The default is one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = Some(threads);
        self
    }

    /// Where to spill what does not fit in memory.
    pub fn temp_dir(mut self, dir: impl Into<PathBuf>) -> Self {
        self.settings.temp_dir = Some(respell(dir.into()));
        self
    }

    /// Where indexes are kept, instead of beside their data.
    pub fn index_dir(mut self, dir: impl Into<PathBuf>) -> Self {
        self.settings.index_dir = Some(respell(dir.into()));
        self
    }

    /// How to reach the chosen records.
    pub fn access(mut self, access: Access) -> Self {
        self.settings.access = access;
        self
    }

    /// Reads this version of a Delta Lake table, or the snapshot of an Iceberg table that has this ID, with the schema that it had then.
    pub fn table_version(mut self, version: i64) -> Self {
        self.settings.table_version = Some(version);
        self
    }

    /// Lets the log of a table name files on another host or in another bucket, or local ones if it is remote.
    pub fn allow_other_locations(mut self, yes: bool) -> Self {
        self.settings.allows_other_locations = yes;
        self
    }

    /// Accept an index whose file has another modification time, if its size and a few blocks match.
    pub fn trust_index(mut self, yes: bool) -> Self {
        self.settings.trust_index = yes;
        self
    }

    /// How files are read.
    pub fn io(mut self, backend: Backend) -> Self {
        self.settings.io = backend;
        self
    }

    /// The unit of reading, counting and indexing: a power of two. The default is 4 KiB.
    pub fn block_size(mut self, bytes: u64) -> Self {
        self.settings.block_size = bytes;
        self
    }

    /// What reads cost, for plans and predictions, in place of the model that is detected.
    pub fn device(mut self, model: CostModel) -> Self {
        self.settings.device = Some(model);
        self
    }

    /// For the command: where `--trace-reads` writes.
    #[doc(hidden)]
    pub fn read_log(mut self, log: ReadLog) -> Self {
        self.settings.read_log = Some(log);
        self
    }

    /// Who hears of progress, notes and warnings, and may cancel.
    pub fn observer(mut self, observer: Arc<dyn Observer>) -> Self {
        self.settings.observer = Some(observer);
        self
    }

    /// For the command: where it can see how far its whole job has come.
    #[doc(hidden)]
    pub fn job_progress(mut self, job: JobProgress) -> Self {
        self.settings.job_progress = job;
        self
    }

    /// For the command: outputs are committed through `undo`, and it is the caller who keeps them.
    #[doc(hidden)]
    pub fn undo(mut self, undo: Undo) -> Self {
        self.settings.undo = Some(undo);
        self
    }

    /// For the command: a file that it reads itself, such as a list. No output may replace it.
    #[doc(hidden)]
    pub fn also_reads(mut self, path: impl Into<PathBuf>) -> Self {
        self.settings.other_inputs.push(respell(path.into()));
        self
    }

    /// For the command: a file that it writes itself. It may be neither an input nor an output.
    #[doc(hidden)]
    pub fn also_writes(mut self, path: impl Into<PathBuf>) -> Self {
        self.settings.other_outputs.push(respell(path.into()));
        self
    }

    /// For the command: fails as a run with these options would before it opens its inputs.
    #[doc(hidden)]
    pub fn check(&self) -> Result<()> {
        Run::new(&self.settings).map(drop)
    }

    /// For the benchmark: adds up the time of the stages that run one at a time.
    #[doc(hidden)]
    pub fn serial_time(mut self, time: SerialTime) -> Self {
        self.settings.serial_time = time;
        self
    }

    /// For tests: makes I/O calls fail.
    #[doc(hidden)]
    pub fn faults(mut self, faults: Faults) -> Self {
        self.settings.faults = Some(faults);
        self
    }

    /// For tests: probing goes on when a scan would be quicker, as it is for any small file.
    #[doc(hidden)]
    pub fn probe_at_any_cost(mut self) -> Self {
        self.settings.probe_at_any_cost = true;
        self
    }

    /// For tests: records every read.
    #[doc(hidden)]
    pub fn trace(mut self, trace: Trace) -> Self {
        self.settings.trace = Some(trace);
        self
    }
}
