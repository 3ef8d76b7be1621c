//! The text schema as the engine sees it.

use std::any::Any;

use drawlot_core::records::Record;
use drawlot_core::runtime::Run;
use drawlot_core::source::{
    Alignment, Column, Inspector, RecordWriter, Schema, WriteOptions, unlike_kinds,
};
use drawlot_core::{Format, Layout, Result};

use super::{TextSchema, sam};
use crate::fields::{count_bases, holds_reads, read_alignment_front};
use crate::inspect::TextInspector;
use crate::records::to_utf8;
use crate::write::JsonArrayWriter;

impl Schema for TextSchema {
    fn format(&self) -> Format {
        self.dialect.format
    }

    fn layout(&self) -> Layout {
        self.to_layout()
    }

    fn header(&self) -> &[u8] {
        &self.header
    }

    fn describe(&self) -> String {
        let codec = self.codec.map_or(String::new(), |codec| format!(" in {codec}"));
        format!("{}{codec}", self.dialect.format)
    }

    fn note(&self) -> Option<String> {
        let titles = self.title_lines();
        (titles > 0 && !self.is_header_given).then(|| {
            format!(
                "{titles} line(s) above the column names travel with the header; --header-lines \
                 overrides that"
            )
        })
    }

    fn admit(&mut self, other: &dyn Schema, own_name: &str) -> Result<()> {
        let Some(other) = (other as &dyn Any).downcast_ref::<Self>() else {
            return Err(unlike_kinds(self, other, own_name));
        };
        self.join(other, own_name)
    }

    fn column(&self, name: &str) -> Result<Column> {
        self.find_column(name)
    }

    fn default_key(&self) -> Option<&'static str> {
        (self.dialect.format == Format::Bam).then_some("name")
    }

    fn between_records(&self) -> Vec<u8> {
        match self.dialect.format {
            Format::Json => JsonArrayWriter::between_elements(self.dialect.encoding),
            _ => Vec::new(),
        }
    }

    fn has_bases(&self) -> bool {
        holds_reads(self.dialect.format)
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
                name.extend(title.iter().skip(1).take_while(|byte| !byte.is_ascii_whitespace()));
                Ok(false)
            })?;
        }
        Ok(name)
    }

    fn inspector(&self) -> Option<Box<dyn Inspector>> {
        Some(Box::new(TextInspector::new(&self.dialect, &self.header)?))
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

    fn writer(&self, _: &Run, write_options: WriteOptions) -> Result<Box<dyn RecordWriter>> {
        self.choose_writer(write_options)
    }
}
