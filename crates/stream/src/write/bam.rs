//! Writes BAM. The output makes the BGZF blocks, and the empty one that ends the file.

use std::io::Write;

use drawlot_core::records::Record;
use drawlot_core::source::{RecordWriter, Verbatim};
use drawlot_core::{Compression, Format, Result};

pub(crate) struct BamWriter {
    pub(crate) header: Vec<u8>,
}

impl RecordWriter for BamWriter {
    fn begin(&mut self, out: &mut dyn Write) -> Result<()> {
        Ok(out.write_all(&self.header)?)
    }

    fn put(&mut self, record: Record<'_>, mut out: &mut dyn Write) -> Result<()> {
        Ok(record.write_to(&mut out)?)
    }

    fn for_worker(&self) -> Option<Box<dyn RecordWriter>> {
        Some(Box::new(Verbatim::default()))
    }

    fn compression(&self) -> Option<Compression> {
        Some(Compression::Gzip)
    }

    fn binary_format(&self) -> Option<Format> {
        Some(Format::Bam)
    }

    fn is_verbatim(&self) -> bool {
        true
    }
}
