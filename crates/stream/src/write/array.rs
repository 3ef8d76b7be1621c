//! Writes rows of one length, after a header that counts them if the format has one.

use std::io::Write;

use drawlot_core::records::Record;
use drawlot_core::source::RecordWriter;
use drawlot_core::{Error, Format, Result};

use crate::binary::ArrayHeader;

pub(crate) struct ArrayWriter {
    format: Format,
    header: Option<ArrayHeader>,
    rows: u64,
}

impl ArrayWriter {
    pub(crate) fn new(format: Format, header: Option<ArrayHeader>) -> Self {
        Self { format, header, rows: 0 }
    }
}

impl RecordWriter for ArrayWriter {
    fn begin(&mut self, out: &mut dyn Write) -> Result<()> {
        Ok(out.write_all(&self.counting_header().unwrap_or_default())?)
    }

    fn put(&mut self, record: Record<'_>, mut out: &mut dyn Write) -> Result<()> {
        if let Some(header) = &self.header {
            self.rows += record.len() / header.row_bytes;
            if self.rows > header.most_rows() {
                return Err(Error::limit(format!(
                    "a file of {} holds at most {} records; use --records-per-file",
                    self.format,
                    header.most_rows()
                )));
            }
        }
        Ok(record.write_to(&mut out)?)
    }

    fn counting_header(&self) -> Option<Vec<u8>> {
        self.header.as_ref().map(|header| header.encode(self.rows))
    }

    fn restart(&mut self) {
        self.rows = 0;
    }

    fn binary_format(&self) -> Option<Format> {
        Some(self.format)
    }

    fn is_verbatim(&self) -> bool {
        true
    }
}
