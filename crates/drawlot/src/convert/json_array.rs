//! Writes lines of JSON as one array.

use std::io::Write;

use drawlot_core::records::Record;
use drawlot_core::source::{RecordWriter, WriteOptions};

use crate::Result;

const END: &[u8] = b"\n]\n";

pub(super) struct JsonArray {
    lines: Box<dyn RecordWriter>,
    text: Vec<u8>,
    is_empty: bool,
}

impl JsonArray {
    /// Puts together what another writer writes, unless each record goes to a function.
    pub(super) fn of(lines: Box<dyn RecordWriter>, options: WriteOptions) -> Box<dyn RecordWriter> {
        if options.is_record_by_record {
            lines
        } else {
            Box::new(Self { lines, text: Vec::new(), is_empty: true })
        }
    }
}

impl RecordWriter for JsonArray {
    fn begin(&mut self, out: &mut dyn Write) -> Result<()> {
        Ok(out.write_all(b"[")?)
    }

    fn put(&mut self, record: Record<'_>, out: &mut dyn Write) -> Result<()> {
        self.text.clear();
        self.lines.put(record, &mut self.text)?;
        for line in self.text.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()) {
            out.write_all(if std::mem::take(&mut self.is_empty) { b"\n" } else { b",\n" })?;
            out.write_all(line)?;
        }
        Ok(())
    }

    /// A record has up to two lines, and each gets a comma.
    fn size_of(&mut self, record: Record<'_>) -> Result<u64> {
        Ok(self.lines.size_of(record)? + 2)
    }

    fn footer_size(&self) -> u64 {
        END.len() as u64
    }

    fn can_be_continued(&self) -> bool {
        false
    }

    fn restart(&mut self) {
        self.is_empty = true;
    }

    fn finish(&mut self, out: &mut dyn Write) -> Result<()> {
        Ok(out.write_all(END)?)
    }
}
