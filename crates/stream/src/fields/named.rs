//! The columns of the formats that have fixed ones: reads, alignments, variants and features.

use drawlot_core::Format;
use drawlot_core::source::{Column, Step, ValueType};

/// What one of those columns holds.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Named {
    ReadName,
    Length,
    MeanQuality,
    /// The field of a line with this number, from 0. In BAM it is the one that SAM would have there.
    Field(usize),
}

const READS: [(&str, Named); 3] =
    [("name", Named::ReadName), ("length", Named::Length), ("mean_quality", Named::MeanQuality)];
const ALIGNMENTS: [(&str, Named); 6] = [
    ("name", Named::ReadName),
    ("flag", Named::Field(1)),
    ("rname", Named::Field(2)),
    ("pos", Named::Field(3)),
    ("mapq", Named::Field(4)),
    ("length", Named::Length),
];
const VCF: [&str; 8] = ["CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO"];
const GFF: [&str; 9] =
    ["seqid", "source", "type", "start", "end", "score", "strand", "phase", "attributes"];
const BED: [&str; 12] = [
    "chrom",
    "chromStart",
    "chromEnd",
    "name",
    "score",
    "strand",
    "thickStart",
    "thickEnd",
    "itemRgb",
    "blockCount",
    "blockSizes",
    "blockStarts",
];

/// The format's columns, in the order of their indexes.
pub(super) fn columns_of(format: Format) -> Vec<(&'static str, Named)> {
    let fields =
        |names: &[&'static str]| names.iter().copied().zip((0..).map(Named::Field)).collect();
    match format {
        Format::Fastq => READS.into(),
        Format::Fasta => READS[..2].into(),
        Format::Sam | Format::Bam => ALIGNMENTS.into(),
        Format::Vcf => fields(&VCF),
        Format::Gff => fields(&GFF),
        Format::Bed => fields(&BED),
        _ => Vec::new(),
    }
}

pub(crate) fn fixed_names(format: Format) -> impl Iterator<Item = String> {
    columns_of(format).into_iter().map(|(name, _)| name.into())
}

pub(super) fn has_tags(format: Format) -> bool {
    matches!(format, Format::Sam | Format::Bam)
}

/// The tag of SAM that a name such as `NM` or `tags.NM` stands for.
pub(super) fn tag_of(name: &str) -> Option<[u8; 2]> {
    let tag: [u8; 2] = name.strip_prefix("tags.").unwrap_or(name).as_bytes().try_into().ok()?;
    (tag[0].is_ascii_alphabetic() && tag[1].is_ascii_alphanumeric()).then_some(tag)
}

/// The column as an operand. Only what drawlot works out itself is known to be a number.
pub(crate) fn into_operand(column: Column, format: Format, path: &[Step]) -> Column {
    let named = column.index.and_then(|index| columns_of(format).get(index).copied());
    let stored = match named {
        Some((_, own @ (Named::Length | Named::MeanQuality))) => {
            ValueType::Number { is_whole: own == Named::Length }
        }
        _ => ValueType::Untyped,
    };
    column.into_operand(path, stored)
}
