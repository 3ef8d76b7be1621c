//! Formats, and the details that say how one file uses its format.

use std::{fmt, str::FromStr};

use crate::Error;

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
}

/// Each format's name and file extensions. An index stores a format as its place in this table.
const FORMATS: [(Format, &str, &[&str]); 9] = [
    (Format::Lines, "lines", &[]),
    (Format::Jsonl, "jsonl", &["jsonl", "ndjson", "json", "jsonlines", "ldjson"]),
    (Format::Csv, "csv", &["csv", "psv"]),
    (Format::Tsv, "tsv", &["tsv", "tab"]),
    (Format::Fastq, "fastq", &["fastq", "fq"]),
    (Format::Fasta, "fasta", &["fasta", "fa", "fna", "faa", "ffn", "fas"]),
    (Format::Vcf, "vcf", &["vcf"]),
    (Format::Sam, "sam", &["sam"]),
    (Format::Fixed, "fixed", &[]),
];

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
        let name = path.as_ref().to_string_lossy();
        const COMPRESSED: [&str; 8] = ["gz", "gzip", "bgz", "bgzf", "zst", "zstd", "bz2", "xz"];
        let name = name.rsplit(['/', '\\']).next()?.to_ascii_lowercase();
        let extension = name.split_once('.')?.1.rsplit('.').find(|e| !COMPRESSED.contains(e))?;
        FORMATS.iter().find(|row| row.2.contains(&extension)).map(|row| row.0)
    }

    pub(crate) fn code(self) -> u8 {
        self as u8
    }

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        FORMATS.get(usize::from(code)).map(|row| row.0)
    }

    pub(crate) fn is_table(self) -> bool {
        matches!(self, Self::Csv | Self::Tsv)
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        crate::names::choose("format", Self::ALL, name)
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// How characters map to bytes, as far as finding a record's end needs to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    /// UTF-8, or any code page that extends ASCII.
    Bytes,
    Utf16Le,
    Utf16Be,
}

impl Encoding {
    pub(crate) const ALL: [Self; 3] = [Self::Bytes, Self::Utf16Le, Self::Utf16Be];

    pub(crate) fn name(self) -> &'static str {
        self.utf16().map_or("UTF-8 or a code page", encoding_rs::Encoding::name)
    }

    /// Bytes in one ASCII character.
    pub(crate) fn width(self) -> usize {
        if self == Self::Bytes { 1 } else { 2 }
    }

    pub(crate) fn utf16(self) -> Option<&'static encoding_rs::Encoding> {
        match self {
            Self::Bytes => None,
            Self::Utf16Le => Some(encoding_rs::UTF_16LE),
            Self::Utf16Be => Some(encoding_rs::UTF_16BE),
        }
    }

    pub(crate) fn encode(self, ascii: &[u8]) -> Vec<u8> {
        match self {
            Self::Bytes => ascii.to_vec(),
            Self::Utf16Le => ascii.iter().flat_map(|&byte| [byte, 0]).collect(),
            Self::Utf16Be => ascii.iter().flat_map(|&byte| [0, byte]).collect(),
        }
    }
}

/// A file's own terminator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Newline {
    Lf,
    CrLf,
    Cr,
    Nul,
}

impl Newline {
    pub(crate) const ALL: [Self; 4] = [Self::Lf, Self::CrLf, Self::Cr, Self::Nul];

    pub(crate) fn ascii(self) -> &'static [u8] {
        match self {
            Self::Lf => b"\n",
            Self::CrLf => b"\r\n",
            Self::Cr => b"\r",
            Self::Nul => b"\0",
        }
    }

    /// The byte that ends a line.
    pub(crate) fn last(self) -> u8 {
        let ascii = self.ascii();
        ascii[ascii.len() - 1]
    }
}

/// Everything that decides where the records of one file lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Dialect {
    pub(crate) format: Format,
    pub(crate) encoding: Encoding,
    pub(crate) newline: Newline,
    /// Tables only, as are `quote` and `escape`.
    pub(crate) delimiter: u8,
    pub(crate) quote: Option<u8>,
    pub(crate) escape: Option<u8>,
    /// Fixed-width only.
    pub(crate) record_size: u64,
    /// Bytes before the first record: byte-order mark, title lines and header.
    pub(crate) header_bytes: u64,
    /// Where the row of column names starts, if there is one. It ends with the header.
    pub(crate) names_at: Option<u64>,
    /// A table's usual number of fields; 0 when unknown.
    pub(crate) columns: u32,
}

impl Dialect {
    /// The format in its plainest form, with no header.
    pub(crate) fn plain(format: Format) -> Self {
        Self {
            format,
            encoding: Encoding::Bytes,
            newline: Newline::Lf,
            delimiter: if format == Format::Tsv { b'\t' } else { b',' },
            quote: format.is_table().then_some(b'"'),
            escape: None,
            record_size: 0,
            header_bytes: 0,
            names_at: None,
            columns: 0,
        }
    }

    /// Whether both put the records of a file in the same places.
    pub(crate) fn cuts_like(&self, other: &Self) -> bool {
        let essence = |dialect: &Self| Self {
            format: if dialect.format.is_table() { Format::Csv } else { dialect.format },
            names_at: None,
            columns: 0,
            ..*dialect
        };
        essence(self) == essence(other)
    }

    /// Whether a record can start right after these bytes, judging by their last character.
    pub(crate) fn may_precede_record(&self, bytes: &[u8]) -> bool {
        let last = &bytes[bytes.len().saturating_sub(self.encoding.width())..];
        let is_end = |byte: &u8| *byte == self.newline.last() || b"\r\n".contains(byte);
        self.format == Format::Fixed || super::narrow(last, self.encoding).iter().all(is_end)
    }

    /// What a last record with no terminator gets.
    pub(crate) fn terminator(&self) -> Vec<u8> {
        self.encoding.encode(self.newline.ascii())
    }
}
