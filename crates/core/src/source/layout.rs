//! How a dataset's text is laid out, for those who go on to parse it.

/// The details of a format, as given or detected. Among several inputs, they are those of the one
/// that the header comes from, with a quoting that reads them all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Layout {
    /// What parts a table's fields; `None` unless the format is CSV or TSV.
    pub delimiter: Option<u8>,
    /// What quotes a table's fields, if anything does.
    pub quote: Option<u8>,
    /// What makes the next character of a table plain text, if anything does.
    pub escape: Option<u8>,
    /// Whether spaces may stand between a delimiter and a field's opening quote.
    pub skips_spaces: bool,
    /// Whether each row starts with a name for which the header has no field, as R writes them.
    pub has_row_names: bool,
    /// A table's usual number of fields, if that is known.
    pub columns: Option<usize>,
    /// `UTF-16LE` or `UTF-16BE`; `None` for UTF-8 and for code pages that extend ASCII.
    pub encoding: Option<&'static str>,
    /// What ends a line, as ASCII.
    pub newline: &'static [u8],
    /// Where the row of column names starts in `Dataset::header`, if there is
    /// one. A byte-order mark and title lines come before it.
    pub names_at: Option<usize>,
}

impl Layout {
    /// The layout of records that are no table and have no header.
    #[doc(hidden)]
    pub const PLAIN: Self = Self {
        delimiter: None,
        quote: None,
        escape: None,
        skips_spaces: false,
        has_row_names: false,
        columns: None,
        encoding: None,
        newline: b"\n",
        names_at: None,
    };
}
