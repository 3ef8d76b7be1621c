//! Writes the members that belong to samples as they are, and the blocks that end a tar file.

use std::io::Write;

use drawlot_core::records::Record;
use drawlot_core::source::RecordWriter;
use drawlot_core::{Error, Format, Result};

use crate::records::tar_member::{BLOCK, LONGEST_HEADERS, Member, Role};

const END: [u8; 2 * BLOCK] = [0; 2 * BLOCK];

pub(crate) struct TarWriter {
    /// If this is false, each record goes to a function.
    makes_file: bool,
    latest: Option<u128>,
    has_repeated_a_key: bool,
}

impl TarWriter {
    pub(crate) fn new(makes_file: bool) -> Self {
        Self { makes_file, latest: None, has_repeated_a_key: false }
    }
}

/// Shows `visit` each member of a record that belongs to a sample, with its key.
fn for_each_part(
    mut record: Record<'_>,
    mut visit: impl FnMut(u128, Record<'_>) -> Result<()>,
) -> Result<()> {
    while record.len() > 0 {
        let parse =
            |len: usize| Ok::<_, Error>(Member::parse(&record.part(0, len as u64)?).ok().flatten());
        // Few members have headers that are long.
        let member = parse(8 * BLOCK)?
            .map_or_else(|| parse(LONGEST_HEADERS + BLOCK), |member| Ok(Some(member)))?;
        let Member { size, role, .. } =
            member.ok_or_else(|| Error::data("a sample of the tar file is damaged"))?;
        if let Role::Part(key) = role {
            visit(key, record.slice(0, size))?;
        }
        record = record.slice(size, u64::MAX);
    }
    Ok(())
}

impl RecordWriter for TarWriter {
    fn begin(&mut self, _: &mut dyn Write) -> Result<()> {
        Ok(())
    }

    fn put(&mut self, record: Record<'_>, mut out: &mut dyn Write) -> Result<()> {
        let mut before = self.latest.take().filter(|_| self.makes_file);
        for_each_part(record, |key, member| {
            self.has_repeated_a_key |= before.take() == Some(key);
            self.latest = Some(key);
            Ok(member.write_to(&mut out)?)
        })
    }

    fn size_of(&mut self, record: Record<'_>) -> Result<u64> {
        let mut size = 0;
        for_each_part(record, |_, member| {
            size += member.len();
            Ok(())
        })?;
        Ok(size)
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
        self.makes_file.then_some(Format::Tar)
    }

    fn is_verbatim(&self) -> bool {
        true
    }

    fn finish(&mut self, out: &mut dyn Write) -> Result<()> {
        Ok(out.write_all(if self.makes_file { &END } else { &[] })?)
    }
}
