//! The details that say how one file uses its format.

use drawlot_core::Format;
use drawlot_core::settings::Separator;
use xxhash_rust::xxh3::xxh3_64;

use super::Ending;
use super::encoding::{Encoding, narrow};

/// The line terminator that a file uses.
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
    /// Spaces may stand between a delimiter and a field's opening quote.
    pub(crate) skips_spaces: bool,
    /// Each row starts with a name of its own, for which the header has no field, as R writes them.
    pub(crate) has_row_names: bool,
    /// A table's first rows hold a CR with no LF after it, so a row that ends with one is no surprise.
    pub(crate) has_lone_returns: bool,
    /// Which other ways of quoting would read this table's first rows alike: the bits of
    /// [`Quoting`](super::Quoting).
    pub(crate) other_readings: u8,
    /// Paragraphs only.
    pub(crate) separator: Separator,
    /// For paragraphs that start at matching lines, a hash of the pattern. They have no separator.
    pub(crate) record_start: Option<u64>,
    /// The lines look like those of a log, so one that is indented is likely part of an entry.
    pub(crate) is_log: bool,
    /// How many lines at the end of the file are no records.
    pub(crate) footer_lines: u64,
    /// Rows of only delimiters and spaces are no records.
    pub(crate) skips_empty_rows: bool,
    /// Fixed-width only.
    pub(crate) record_size: u64,
    /// Bytes before the first record: byte-order mark, title lines and header.
    pub(crate) header_bytes: u64,
    /// Where the row of column names starts, if there is one. It ends with the header.
    pub(crate) names_at: Option<u64>,
    /// A table's usual number of fields; 0 when unknown. For BAM, the number of references.
    pub(crate) columns: u32,
}

impl Dialect {
    /// The format's default dialect, with no header.
    pub(crate) fn plain(format: Format) -> Self {
        Self {
            format,
            encoding: Encoding::Bytes,
            newline: Newline::Lf,
            delimiter: if format == Format::Tsv { b'\t' } else { b',' },
            quote: format.is_table().then_some(b'"'),
            escape: None,
            skips_spaces: false,
            has_row_names: false,
            has_lone_returns: false,
            other_readings: 0,
            separator: Separator::EMPTY,
            record_start: None,
            is_log: false,
            footer_lines: 0,
            skips_empty_rows: false,
            record_size: 0,
            header_bytes: 0,
            names_at: None,
            columns: 0,
        }
    }

    /// Whether both dialects give the same record boundaries in any file.
    pub(crate) fn has_same_boundaries(&self, other: &Self) -> bool {
        let essence = |dialect: &Self| Self {
            format: if dialect.format.is_table() { Format::Csv } else { dialect.format },
            names_at: None,
            columns: 0,
            has_row_names: false,
            has_lone_returns: false,
            other_readings: 0,
            is_log: false,
            ..*dialect
        };
        essence(self) == essence(other)
    }

    /// What an index keeps of the separator or the pattern, which themselves would not fit.
    pub(crate) fn paragraph_hash(&self) -> u64 {
        self.record_start.unwrap_or_else(|| xxh3_64(self.separator.as_bytes()))
    }

    /// Whether its bytes must be marked through a [`Lookahead`](super::Lookahead).
    pub(crate) fn looks_ahead(&self) -> bool {
        self.format == Format::Tar
    }

    /// Whether a record can start right after these bytes, judging by their last character.
    pub(crate) fn may_precede_record(&self, bytes: &[u8]) -> bool {
        let last = &bytes[bytes.len().saturating_sub(self.encoding.width())..];
        let is_end = |byte: &u8| *byte == self.newline.last() || b"\r\n".contains(byte);
        self.format == Format::Fixed
            || self.format.is_framed()
            || narrow(last, self.encoding).iter().all(is_end)
    }

    /// What must be added to a last record that ends in this way, so that another can follow it.
    pub(crate) fn completion(&self, ending: Ending) -> Vec<u8> {
        match ending {
            Ending::Unterminated => self.terminator(),
            Ending::Unseparated { is_line_open } => {
                let newline = self.newline.ascii();
                let before = if is_line_open { newline } else { b"" };
                self.encoding.encode(&[before, self.separator.as_bytes(), newline].concat())
            }
            _ => Vec::new(),
        }
    }

    /// The encoded terminator, which is added to a last record that lacks one.
    pub(crate) fn terminator(&self) -> Vec<u8> {
        self.encoding.encode(self.newline.ascii())
    }
}
