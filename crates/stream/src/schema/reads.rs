//! The records of FASTQ, FASTA, SAM and BAM as sequencing reads.

use drawlot_core::records::Record;
use drawlot_core::source::{Alignment, Reads};
use drawlot_core::{Format, Result};

use super::{TextSchema, sam};
use crate::fields::{count_bases, read_alignment_front, title_word};
use crate::records::to_utf8;

impl Reads for TextSchema {
    fn default_key(&self) -> Option<&'static str> {
        (self.dialect.format == Format::Bam).then_some("name")
    }

    fn bases(&self, record: Record<'_>) -> Result<u64> {
        count_bases(self.dialect.format, self.dialect.encoding, record)
    }

    fn names_mates(&self) -> bool {
        matches!(self.dialect.format, Format::Fastq | Format::Sam | Format::Bam)
    }

    /// The first word of a FASTQ title, or a name in BAM. In other formats, parallel files need share no names.
    fn mate_name(&self, record: Record<'_>) -> Result<Vec<u8>> {
        let mut name = Vec::new();
        if self.dialect.format == Format::Bam {
            read_alignment_front(record, &mut name)?;
        } else if self.dialect.format == Format::Fastq {
            record.pieces(|front| {
                let title = to_utf8(&front[..front.len().min(1024)], self.dialect.encoding);
                name.extend(title_word(&title));
                Ok(false)
            })?;
        }
        Ok(name)
    }

    fn has_alignments(&self) -> bool {
        matches!(self.dialect.format, Format::Sam | Format::Bam)
    }

    fn read_alignment(&self, record: Record<'_>, alignment: &mut Alignment) -> Result<()> {
        if self.dialect.format == Format::Bam {
            let head = read_alignment_front(record, &mut alignment.name)?;
            sam::read_flag(head.flag(), alignment);
            return Ok(());
        }
        Ok(record.pieces(|front| {
            let line = to_utf8(&front[..front.len().min(1024)], self.dialect.encoding);
            sam::read_alignment(&line, alignment);
            Ok(false)
        })?)
    }
}
