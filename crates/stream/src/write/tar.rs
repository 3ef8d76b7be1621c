//! Writes the members of a tar file as they are, and the blocks that end it.

use std::io::Write;

use drawlot_core::records::Record;
use drawlot_core::source::RecordWriter;
use drawlot_core::{Format, Result};

use crate::records::tar_member::{BLOCK, LONGEST_HEADERS, Member, Role};

const END: [u8; 2 * BLOCK] = [0; 2 * BLOCK];

#[derive(Default)]
pub(crate) struct TarWriter {
    latest: Option<Role>,
    has_repeated_a_key: bool,
}

impl RecordWriter for TarWriter {
    fn begin(&mut self, _: &mut dyn Write) -> Result<()> {
        Ok(())
    }

    fn put(&mut self, record: Record<'_>, mut out: &mut dyn Write) -> Result<()> {
        let first = Member::parse(&record.part(0, (LONGEST_HEADERS + BLOCK) as u64)?);
        let role = first.ok().flatten().map(|member| member.role);
        self.has_repeated_a_key |= std::mem::replace(&mut self.latest, role) == role;
        Ok(record.write_to(&mut out)?)
    }

    fn footer_size(&self) -> u64 {
        END.len() as u64
    }

    fn warning(&self) -> Option<&'static str> {
        self.has_repeated_a_key.then_some(
            "samples with the same key follow each other in the tar output, so a reader will take them for \
             one; that happens under --replace, and if a key comes back later in the inputs")
    }

    /// Python's `tarfile` reads a stream only as far as its first member, and WebDataset reads with it.
    fn needs_plain_gzip(&self) -> bool {
        true
    }

    fn restart(&mut self) {
        self.latest = None;
    }

    fn binary_format(&self) -> Option<Format> {
        Some(Format::Tar)
    }

    fn is_verbatim(&self) -> bool {
        true
    }

    fn finish(&mut self, out: &mut dyn Write) -> Result<()> {
        Ok(out.write_all(&END)?)
    }
}
