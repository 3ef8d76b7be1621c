//! The ways in which a record of text can be irregular.

use drawlot_core::source::Irregularity;

/// An index stores a problem as its number, so a number never changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Problem {
    TooFewFields = 1,
    TooManyFields,
    /// A part of a row that a CR has cut, in a file whose rows end with LF.
    LoneCr,
    SwallowedRows,
    TextAfterQuote,
    EmptyRow,
    RepeatedHeader,
    Footer,
    NotJson,
    /// A line of a BED, GFF or ARFF file that belongs in a header.
    MisplacedHeader,
    /// A line of a log that goes on with the entry before it.
    PartOfEntry,
}

impl Problem {
    const ALL: [Self; 11] = [
        Self::TooFewFields,
        Self::TooManyFields,
        Self::LoneCr,
        Self::SwallowedRows,
        Self::TextAfterQuote,
        Self::EmptyRow,
        Self::RepeatedHeader,
        Self::Footer,
        Self::NotJson,
        Self::MisplacedHeader,
        Self::PartOfEntry,
    ];

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        Self::ALL.into_iter().find(|problem| *problem as u8 == code)
    }

    pub(crate) fn irregularity(self) -> Irregularity {
        let (name, advice) = match self {
            Self::TooFewFields => (
                "too few fields",
                "it has fewer fields than the other rows; if it is part of a row, see --quote, \
                 --escape and --delimiter, and `drawlot check` lists all such records",
            ),
            Self::TooManyFields => (
                "too many fields",
                "it has more fields than the other rows; if it is misread, see --quote, --escape \
                 and --delimiter, and `drawlot check` lists all such records",
            ),
            Self::LoneCr => (
                "cut at a carriage return",
                "a carriage return outside quotes seems to have cut its row in two; if only LF ends \
                 a row here, use -f lines --header",
            ),
            Self::SwallowedRows => (
                "rows joined by a quote",
                "a quote swallows several lines that look like rows; if quotes are plain text \
                 here, use --quote none",
            ),
            Self::TextAfterQuote => (
                "text after a closing quote",
                "text follows a closing quote in it; if quotes are plain text here, use --quote \
                 none, or if a backslash protects them, --escape '\\'",
            ),
            Self::EmptyRow => (
                "empty rows",
                "it holds only spaces or delimiters, but is a record all the same; \
                 --skip-empty-rows leaves such rows out",
            ),
            Self::RepeatedHeader => (
                "repeated headers",
                "it is a header line, as when files are joined with cat; name those files as \
                 separate inputs, or if the first line is no header, use --no-header",
            ),
            Self::Footer => (
                "footers",
                "it looks like a footer, a total or a row that is cut short, but is a record all \
                 the same; --footer-lines N leaves the last lines out",
            ),
            Self::NotJson => (
                "not JSON",
                "it is not one whole JSON value, but is a record all the same; --header-lines and \
                 --footer-lines set first and last lines aside, and -f lines takes any line",
            ),
            Self::PartOfEntry => (
                "parts of log entries",
                "it looks like part of a stack trace, or of another log entry of several lines, but is \
                 drawn alone; --record-start \
                 '^(\\d|\\[.*] |\\[?[A-Z]{4,}\\b|\\w+=|[a-z]{4}: |\\S.{0,39}\\d:\\d\\d:\\d\\d)' starts a \
                 record only at a date, a time or a level, and -f lines confirms the present reading",
            ),
            Self::MisplacedHeader => (
                "misplaced headers",
                "it reads like part of a header, such as a second track's, but is a record all the \
                 same; split the file there, or confirm with -f lines",
            ),
        };
        Irregularity { name, advice }
    }
}
