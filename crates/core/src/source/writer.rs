//! Turning records back into a file.

use std::io::Write;
use std::sync::Arc;

use crate::codec::Compression;
use crate::records::{Record, RecordSlice};
use crate::runtime::RowGroupSizes;
use crate::{Format, Result};

/// What one output asks of its writer.
#[derive(Clone, Copy)]
pub struct WriteOptions {
    /// The format that `--to` gives, and the one that the output's name implies.
    pub given: Option<Format>,
    pub named: Option<Format>,
    /// What `--compress` gives. It is for the writer only if that compresses within its format.
    pub compression: Option<Compression>,
    /// The byte between the fields of CSV that a writer makes itself.
    pub csv_delimiter: u8,
    /// In a table that a writer makes itself, text that a spreadsheet would run gets a `'` before it.
    pub escapes_formulas: bool,
    /// Arrow is to have its stream form.
    pub is_stream_form: bool,
    /// The records do not come in input order, so the header may claim no order.
    pub is_reordered: bool,
    /// Each record goes to a function, so they make no file.
    pub is_record_by_record: bool,
    /// How many outputs share the memory for writing.
    pub outputs: usize,
    /// What they may hold together beyond their usual share, since the plan has no use for it.
    pub spare_memory: usize,
    /// The sizes that a receipt has pinned, in place of those that the budget gives.
    pub row_groups: Option<RowGroupSizes>,
}

impl WriteOptions {
    /// The format that `--to` or the output's name asks for. Both arrays and lines go by the name `.json`,
    /// so that asks for nothing.
    pub fn asked(self) -> Option<Format> {
        self.given.or(self.named.filter(|&named| named != Format::Json))
    }
}

/// Encodes the records of one output. The caller buffers, compresses and commits what it writes.
pub trait RecordWriter: Send {
    /// Starts a file, and writes its header. It is called again if the output has to start over. It
    /// is not called if the output continues another, as a later shard does.
    fn begin(&mut self, out: &mut dyn Write) -> Result<()>;

    fn put(&mut self, record: Record<'_>, out: &mut dyn Write) -> Result<()>;

    /// A writer for another thread, if records can be prepared there without a look at the others.
    fn for_worker(&self) -> Option<Box<dyn RecordWriter>> {
        None
    }

    /// Takes the records that such a writer has prepared. Returns those of their bytes that go to the
    /// output as they are, which the caller then writes.
    fn put_written<'b>(
        &mut self,
        written: RecordSlice<'b>,
        _out: &mut dyn Write,
    ) -> Result<&'b [u8]> {
        Ok(written.bytes())
    }

    /// How many bytes a record takes in the output, before any compression.
    fn size_of(&mut self, record: Record<'_>) -> Result<u64> {
        Ok(record.len())
    }

    /// The most bytes that [`finish`](Self::finish) adds to the sizes of the header and the records.
    fn footer_size(&self) -> u64 {
        0
    }

    /// The header for the records so far, if it counts them. It is as long as the one that
    /// [`begin`](Self::begin) writes, and takes its place at the end.
    fn counting_header(&self) -> Option<Vec<u8>> {
        None
    }

    /// Whether files of this kind can be joined end to end, so that only the first needs a header.
    fn can_be_continued(&self) -> bool {
        self.binary_format().is_none()
    }

    /// The only compression that its format allows for the whole file, if there is no choice.
    fn compression(&self) -> Option<Compression> {
        None
    }

    /// Whether its readers take only gzip that is one member, and so no BGZF.
    fn needs_plain_gzip(&self) -> bool {
        false
    }

    /// What the user must know about the records that it has written.
    fn warning(&self) -> Option<&'static str> {
        None
    }

    /// Forgets what it holds, because the output starts over or goes on in another file.
    fn restart(&mut self) {}

    /// Its format, if that is no text. Such an output is only of use whole.
    fn binary_format(&self) -> Option<Format> {
        None
    }

    /// The sizes that decide its bytes, if it encodes its records in row groups or batches.
    fn row_groups(&self) -> Option<RowGroupSizes> {
        None
    }

    /// Whether [`put`](Self::put) just copies its record.
    fn is_verbatim(&self) -> bool {
        false
    }

    /// Whether its output may have this extension, which is that of a binary kind of file. The
    /// extension is in lower case.
    fn suits_extension(&self, _extension: &str) -> bool {
        false
    }

    /// Writes whatever follows the last record.
    fn finish(&mut self, _out: &mut dyn Write) -> Result<()> {
        Ok(())
    }

    /// Leaves the rest of this file to a writer that it returns, if other threads can work on that while
    /// it goes on to the next file. That writer must then be [finished](Self::finish) in its place.
    fn detach_file(&mut self, _out: &mut dyn Write) -> Result<Option<Box<dyn RecordWriter>>> {
        Ok(None)
    }

    /// How much of the memory for its work on other threads is in use, from 0 to 1.
    fn memory_in_use(&self) -> f64 {
        0.0
    }
}

/// Writes a header, and then each record byte for byte.
#[derive(Default)]
pub struct Verbatim {
    header: Arc<[u8]>,
    is_fixed_width: bool,
}

impl Verbatim {
    pub fn new(header: impl Into<Arc<[u8]>>) -> Self {
        Self { header: header.into(), is_fixed_width: false }
    }

    /// Says whether the records are runs of bytes of one length, which need not be text.
    pub fn fixed_width(self, yes: bool) -> Self {
        Self { is_fixed_width: yes, ..self }
    }
}

impl RecordWriter for Verbatim {
    fn begin(&mut self, out: &mut dyn Write) -> Result<()> {
        Ok(out.write_all(&self.header)?)
    }

    fn put(&mut self, record: Record<'_>, mut out: &mut dyn Write) -> Result<()> {
        Ok(record.write_to(&mut out)?)
    }

    fn for_worker(&self) -> Option<Box<dyn RecordWriter>> {
        Some(Box::new(Self::default()))
    }

    fn is_verbatim(&self) -> bool {
        true
    }

    /// A file of arrays or vectors is a header and then rows of one length, so it can be sampled as such.
    fn suits_extension(&self, extension: &str) -> bool {
        self.is_fixed_width
            && Format::from_path(format!("name.{extension}")).is_some_and(Format::is_fixed_width)
    }
}
