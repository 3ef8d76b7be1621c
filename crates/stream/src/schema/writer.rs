//! Chooses the writer of an output.

use drawlot_core::source::{RecordWriter, Verbatim, WriteOptions};
use drawlot_core::{Error, Format, Result};

use super::header::TextSchema;
use super::{bam, sam};
use crate::binary::BinaryHeader;
use crate::fields::holds_reads;
use crate::records::narrow;
use crate::write::{ArrayWriter, BamWriter, JsonArrayWriter, JsonLinesWriter, TarWriter};

impl TextSchema {
    pub(super) fn choose_writer(
        &self,
        write_options: WriteOptions,
    ) -> Result<Box<dyn RecordWriter>> {
        let (format, encoding) = (self.dialect.format, self.dialect.encoding);
        if format == Format::Json
            && write_options.given.or(write_options.named) == Some(Format::Jsonl)
        {
            return Ok(Box::new(JsonLinesWriter::new(self.byte_order_mark(), encoding)));
        }
        refuse_conversion(format, write_options)?;
        let is_unsorted = write_options.is_reordered || self.is_joined;
        Ok(match (format, &self.binary) {
            (Format::Tar, _) => Box::new(TarWriter::new(!write_options.is_record_by_record)),
            _ if write_options.is_record_by_record => Box::new(Verbatim::default()),
            (_, BinaryHeader::Bam(header)) => {
                Box::new(BamWriter { header: bam::output_header(header, is_unsorted) })
            }
            (_, BinaryHeader::Array(header)) => {
                Box::new(ArrayWriter::new(format, Some(header.clone())))
            }
            _ if format.repeats_dimension() => Box::new(ArrayWriter::new(format, None)),

            (Format::Json, _) => Box::new(JsonArrayWriter::new(self.byte_order_mark(), encoding)),
            (Format::Sam, _) if is_unsorted => {
                Box::new(Verbatim::new(sam::unsorted(&self.header, encoding)))
            }
            _ => Box::new(Verbatim::new(self.header.clone()).fixed_width(format == Format::Fixed)),
        })
    }

    /// Nothing else in the header of a JSON array is outside ASCII.
    fn byte_order_mark(&self) -> &[u8] {
        let units = narrow(&self.header, self.dialect.encoding)
            .iter()
            .take_while(|unit| !unit.is_ascii())
            .count();
        &self.header[..units * self.dialect.encoding.width()]
    }
}

fn is_genomic(format: &Format) -> bool {
    holds_reads(*format) || matches!(format, Format::Vcf | Format::Bed | Format::Gff)
}

/// Fails if `--to` asks for another format, or if the output's name promises one that the tools for it
/// could not read. Other text goes by many names, so it may have any.
fn refuse_conversion(format: Format, write_options: WriteOptions) -> Result<()> {
    let way_out =
        if format == Format::Bam { "; pipe standard output through `samtools view`" } else { "" };
    let message = match (write_options.given, write_options.named) {
        (Some(other), _)
            if other != format
                && (format.is_table() || matches!(format, Format::Json | Format::Jsonl)) =>
        {
            format!(
                "{format} cannot be written as {other}; --to takes csv, tsv, jsonl, json, parquet or arrow"
            )
        }
        (Some(other), _) if other != format => {
            format!(
                "--to {other} converts only tables and JSON; records of {format} are copied as they are{way_out}"
            )
        }
        (None, Some(other))
            if other != format
                && (format.is_framed() || [format, other].iter().all(is_genomic)) =>
        {
            format!(
                "the output's name stands for {other}, but records of {format} are copied as they are{way_out}"
            )
        }
        _ => return Ok(()),
    };
    Err(Error::usage(message))
}
