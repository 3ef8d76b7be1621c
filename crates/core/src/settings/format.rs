//! The formats, by their names and their file extensions.

use std::fmt;
use std::str::FromStr;

use super::choices::choose;
use crate::Error;
use crate::codec::Codec;

/// What a record is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A line, even an empty one.
    Lines,
    /// A line that is not empty.
    Jsonl,
    /// A row, which may hold quoted newlines.
    Csv,
    /// As [`Csv`](Self::Csv), with a tab as the likeliest delimiter.
    Tsv,
    /// A sequencing read with its qualities.
    Fastq,
    /// A sequence, from one `>` line to the next.
    Fasta,
    /// A variant line; the leading `#` lines are the header.
    Vcf,
    /// An alignment line; the leading `@` lines are the header.
    Sam,
    /// A fixed number of bytes.
    Fixed,
    /// Several lines, up to an empty one or to `Options::separator`.
    Paragraphs,
    /// An interval of BED or bedGraph; the leading `#`, `track` and `browser` lines are the header.
    Bed,
    /// A feature of GFF or GTF. The header is as in [`Bed`](Self::Bed), and sequences are left out.
    Gff,
    /// An instance of ARFF; the header ends with the `@data` line.
    Arff,
    /// A row of a Parquet file.
    Parquet,
    /// An alignment of BAM.
    Bam,
    /// A slice along the first axis of a NumPy array.
    Npy,
    /// A vector of 32-bit floats, after a header with their number and their dimension.
    Fbin,
    /// As [`Fbin`](Self::Fbin), of unsigned bytes.
    U8bin,
    /// As [`Fbin`](Self::Fbin), of signed bytes.
    I8bin,
    /// A vector of 32-bit floats that starts with its dimension.
    Fvecs,
    /// As [`Fvecs`](Self::Fvecs), of 32-bit integers.
    Ivecs,
    /// As [`Fvecs`](Self::Fvecs), of bytes.
    Bvecs,
    /// Consecutive members of a tar file whose paths agree up to the first dot of the base name.
    Tar,
    /// An element of a JSON array.
    Json,
    /// A row of Arrow IPC, in its file or its stream form.
    Arrow,
}

/// Each format's name and file extensions. An index stores a format as its place in this table.
const FORMATS: [(Format, &str, &[&str]); 25] = [
    (Format::Lines, "lines", &[]),
    (Format::Jsonl, "jsonl", &["jsonl", "ndjson", "json", "jsonlines", "ldjson"]),
    (Format::Csv, "csv", &["csv", "psv"]),
    (Format::Tsv, "tsv", &["tsv", "tab"]),
    (Format::Fastq, "fastq", &["fastq", "fq"]),
    (Format::Fasta, "fasta", &["fasta", "fa", "fna", "faa", "ffn", "fas", "fsa"]),
    (Format::Vcf, "vcf", &["vcf"]),
    (Format::Sam, "sam", &["sam"]),
    (Format::Fixed, "fixed", &[]),
    (Format::Paragraphs, "paragraphs", &["conllu", "conll", "conllx", "sdf"]),
    (
        Format::Bed,
        "bed",
        &["bed", "bedgraph", "bdg", "bedpe", "narrowpeak", "broadpeak", "gappedpeak"],
    ),
    (Format::Gff, "gff", &["gff", "gff2", "gff3", "gtf", "gvf"]),
    (Format::Arff, "arff", &["arff"]),
    (Format::Parquet, "parquet", &["parquet", "parq", "pq"]),
    (Format::Bam, "bam", &["bam", "ubam"]),
    (Format::Npy, "npy", &["npy"]),
    (Format::Fbin, "fbin", &["fbin"]),
    (Format::U8bin, "u8bin", &["u8bin"]),
    (Format::I8bin, "i8bin", &["i8bin"]),
    (Format::Fvecs, "fvecs", &["fvecs"]),
    (Format::Ivecs, "ivecs", &["ivecs"]),
    (Format::Bvecs, "bvecs", &["bvecs"]),
    (Format::Tar, "tar", &["tar", "tgz", "tzst", "txz", "tbz2"]),
    // A `.json` file is JSON Lines unless its content shows that it is one array.
    (Format::Json, "json", &[]),
    (Format::Arrow, "arrow", &["arrow", "arrows", "feather", "ipc"]),
];

/// A name's extension in lower case, under any compression suffix.
pub fn extension(name: &str) -> Option<String> {
    let name = name.rsplit(['/', '\\']).next()?.to_ascii_lowercase();
    name.split_once('.')?.1.rsplit('.').find(|e| Codec::from_suffix(e).is_none()).map(str::to_owned)
}

/// The name of a log before it was rotated, if that shows its format: `a.jsonl` for `a.jsonl.1`,
/// `a.jsonl.2.gz` or `a.jsonl-20240131`. Numbers such as `.001` mark the pieces of a file that was
/// split, which need not start as its format does.
pub(super) fn without_rotation(name: &str) -> &str {
    let is_compression = |(_, suffix): &(&str, &str)| Codec::from_suffix(suffix).is_some();
    let plain = name.rsplit_once('.').filter(is_compression).map_or(name, |(plain, _)| plain);
    let stem = plain.trim_end_matches(|c: char| c.is_ascii_digit() || ".-_:T".contains(c));
    match plain.as_bytes()[stem.len()..] {
        [b'.', b'0', b'0'..=b'9', ..] => name,
        [b'.' | b'-' | b'_', b'0'..=b'9', ..] if Format::from_path(stem).is_some() => stem,
        _ => name,
    }
}

impl Format {
    /// The name that `--format` takes.
    pub fn name(self) -> &'static str {
        FORMATS[usize::from(self.code())].1
    }

    /// Every format.
    pub const ALL: &'static [Self] = &{
        let (mut all, mut code) = ([Self::Lines; FORMATS.len()], 0);
        while code < all.len() {
            all[code] = FORMATS[code].0;
            code += 1;
        }
        all
    };

    /// The format that a file's name implies, in any letter case and under any compression suffix.
    pub fn from_path(path: impl AsRef<std::path::Path>) -> Option<Self> {
        let extension = extension(&path.as_ref().to_string_lossy())?;
        FORMATS.iter().find(|row| row.2.contains(&&*extension)).map(|row| row.0)
    }

    #[doc(hidden)]
    pub fn code(self) -> u8 {
        self as u8
    }

    /// The text format that an index means by `code`.
    #[doc(hidden)]
    pub fn from_code(code: u8) -> Option<Self> {
        FORMATS.get(usize::from(code)).map(|row| row.0).filter(|format| !format.is_columnar())
    }

    /// Whether it stores typed columns, each apart from the others.
    #[doc(hidden)]
    pub fn is_columnar(self) -> bool {
        matches!(self, Self::Parquet | Self::Arrow)
    }

    /// For a format that can be a part of a table, the one that stands for all those that are read alike.
    #[doc(hidden)]
    pub fn family(self) -> Option<Self> {
        match self {
            Self::Csv | Self::Tsv => Some(Self::Csv),
            Self::Parquet | Self::Arrow => Some(Self::Parquet),
            Self::Jsonl | Self::Json => Some(self),
            _ => None,
        }
    }

    #[doc(hidden)]
    pub fn is_table(self) -> bool {
        matches!(self, Self::Csv | Self::Tsv)
    }

    /// Whether a record is one line, or one row of a table.
    #[doc(hidden)]
    pub fn has_rows(self) -> bool {
        !matches!(self, Self::Fastq | Self::Fasta | Self::Fixed | Self::Paragraphs)
            && !self.is_framed()
    }

    /// Whether lengths or brackets say where its records end, and the file itself gives them.
    #[doc(hidden)]
    pub fn is_framed(self) -> bool {
        matches!(self, Self::Bam | Self::Npy | Self::Tar | Self::Json)
            || self.element_bytes().is_some()
    }

    /// Whether it is [framed](Self::is_framed), and no text.
    #[doc(hidden)]
    pub fn is_binary(self) -> bool {
        self.is_framed() && self != Self::Json
    }

    /// Whether all its records have one length.
    #[doc(hidden)]
    pub fn is_fixed_width(self) -> bool {
        matches!(self, Self::Fixed | Self::Npy) || self.element_bytes().is_some()
    }

    /// The size of each number, if it is a format of vectors.
    #[doc(hidden)]
    pub fn element_bytes(self) -> Option<u64> {
        match self {
            Self::Fbin | Self::Fvecs | Self::Ivecs => Some(4),
            Self::U8bin | Self::I8bin | Self::Bvecs => Some(1),
            _ => None,
        }
    }

    /// Whether each record is a vector that starts with its dimension.
    #[doc(hidden)]
    pub fn repeats_dimension(self) -> bool {
        matches!(self, Self::Fvecs | Self::Ivecs | Self::Bvecs)
    }

    /// The first byte of a comment, if comments may stand between the records.
    #[doc(hidden)]
    pub fn comment_mark(self) -> Option<u8> {
        match self {
            Self::Bed | Self::Gff => Some(b'#'),
            Self::Arff => Some(b'%'),
            _ => None,
        }
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        choose("format", Self::ALL, name)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
