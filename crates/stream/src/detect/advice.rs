//! Warnings for a file that can be read as it is, but perhaps was not meant to be.

use crate::records::Dialect;

/// A doubt about a whole file. An index stores each as the bit with its number, so a number never
/// changes, and there are at most 32.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Advice {
    NulBytes = 0,
    LooksLikeTable = 1,
    HeaderMayBeTitle = 2,
    HeaderMayBeData = 3,
    HeaderIsShort = 4,
    TitlesMayBeRows = 5,
    QuotesMayJoinLines = 6,
    BackslashesMayEscape = 7,
    QuotesAfterSpaces = 8,
    TwoDelimiters = 9,
    LoneReturn = 10,
    PaddedSeparator = 11,
    WrappedXml = 12,
    BinarySignature = 13,
    HeaderMayGoOn = 14,
    WrappedJson = 15,
    SingleQuotes = 16,
    JoinedJson = 17,
    /// Only a scan finds this one, and those after it.
    NoSeparator = 18,
    FirstLineUnmatched = 19,
    UnsortedTar = 20,
    NoTarSamples = 21,
    TarLinks = 22,
    ZeroPadding = 23,
}

impl Advice {
    pub(crate) const ALL: &[Self] = &[
        Self::NulBytes,
        Self::LooksLikeTable,
        Self::HeaderMayBeTitle,
        Self::HeaderMayBeData,
        Self::HeaderIsShort,
        Self::TitlesMayBeRows,
        Self::QuotesMayJoinLines,
        Self::BackslashesMayEscape,
        Self::QuotesAfterSpaces,
        Self::TwoDelimiters,
        Self::LoneReturn,
        Self::PaddedSeparator,
        Self::WrappedXml,
        Self::BinarySignature,
        Self::HeaderMayGoOn,
        Self::WrappedJson,
        Self::SingleQuotes,
        Self::JoinedJson,
        Self::NoSeparator,
        Self::FirstLineUnmatched,
        Self::UnsortedTar,
        Self::NoTarSamples,
        Self::TarLinks,
        Self::ZeroPadding,
    ];

    /// The code of its warning.
    pub(crate) fn code(self) -> &'static str {
        match self {
            Self::HeaderMayBeTitle
            | Self::HeaderMayBeData
            | Self::HeaderIsShort
            | Self::TitlesMayBeRows
            | Self::HeaderMayGoOn => "doubtful-header",
            Self::QuotesMayJoinLines
            | Self::BackslashesMayEscape
            | Self::QuotesAfterSpaces
            | Self::SingleQuotes
            | Self::TwoDelimiters
            | Self::LoneReturn => "doubtful-dialect",
            Self::PaddedSeparator | Self::NoSeparator | Self::FirstLineUnmatched => {
                "doubtful-separator"
            }
            Self::NulBytes
            | Self::LooksLikeTable
            | Self::WrappedXml
            | Self::BinarySignature
            | Self::WrappedJson
            | Self::JoinedJson => "doubtful-format",
            Self::UnsortedTar | Self::NoTarSamples | Self::TarLinks => "doubtful-archive",
            Self::ZeroPadding => "zero-padding",
        }
    }

    /// The cause and the way out. It may draw only on the dialect, since an index keeps no more.
    pub(crate) fn message(self, dialect: &Dialect) -> String {
        match self {
            Self::NulBytes => {
                "read as lines, but it holds NUL bytes; see -z and --record-size, or confirm with \
                 -f lines"
                    .into()
            }
            Self::LooksLikeTable => {
                "read as lines, but it looks like a table; -f csv keeps its header and quoted \
                 newlines, and -f lines confirms the present reading"
                    .into()
            }
            Self::HeaderMayBeTitle => format!(
                "the header has one field but the rows have {}; if it is a title, give \
                 --header-lines",
                dialect.columns
            ),
            Self::HeaderMayBeData => {
                "the first row is taken for the header, but it looks like data; --no-header makes \
                 it a record, and --header confirms the present reading"
                    .into()
            }
            Self::HeaderMayGoOn => {
                "record 0 looks like a row of units, of dashes or of more names, unlike the rows \
                 below; --header-lines can add it to the header, and --header confirms the \
                 present reading"
                    .into()
            }
            Self::WrappedJson => {
                "one JSON document on one line counts as one record; to sample the list in it, put \
                 each item on a line, as `jq -c '.NAME[]'` does, or confirm with -f jsonl"
                    .into()
            }
            Self::JoinedJson => {
                "several JSON values stand on one line, and count as one record; put each on a \
                 line, as `jq -c .` does, or confirm with -f lines"
                    .into()
            }
            Self::NoSeparator if dialect.separator.is_empty() => {
                "it holds no NUL byte, so under -z all of it is one record; if its lines are the \
                 records, leave -z out"
                    .into()
            }
            Self::NoSeparator => format!(
                "no line is the separator {:?}, so all of it is one record, and the separator is \
                 added to that; --separator takes a whole line, exactly as it is written",
                dialect.separator
            ),
            Self::FirstLineUnmatched => {
                "its first line does not match --record-start, so all the lines before the first \
                 match, if there is one, are one record; check the pattern, or set those lines \
                 aside with --header-lines"
                    .into()
            }
            Self::UnsortedTar => {
                "the files of one sample do not follow each other, so each is drawn as a sample of \
                 its own; unpack it, and pack it again with `tar --sort=name`"
                    .into()
            }
            Self::NoTarSamples => {
                "it holds files, but no samples: as in WebDataset, only a file with a name such as \
                 KEY.EXTENSION is part of a sample"
                    .into()
            }
            Self::TarLinks => {
                "some files of its samples are hard links, which are left out, as WebDataset \
                 leaves them out; to keep them, pack it with `tar --hard-dereference`"
                    .into()
            }
            Self::ZeroPadding => {
                "zero bytes follow the compressed data; they are taken for padding, but a crash \
                 can leave them in place of data"
                    .into()
            }
            Self::SingleQuotes => {
                "single quotes are read as plain text, but they may join lines; choose with \
                 --quote \"'\" or --quote '\"'"
                    .into()
            }
            Self::HeaderIsShort => format!(
                "the header has fewer fields than the rows, which have {}, so its names may not \
                 fit their columns; check --delimiter, or say where it ends with --header-lines",
                dialect.columns
            ),
            Self::TitlesMayBeRows => {
                "the first lines are taken for titles, but they may be the header and rows of one \
                 column; say where the header ends with --header-lines"
                    .into()
            }
            Self::QuotesMayJoinLines => format!(
                "the table is as regular with quotes that join lines as with quotes that are plain \
                 text, and is read in the {} way; choose with --quote '\"' or --quote none",
                if dialect.quote.is_some() { "first" } else { "second" }
            ),
            Self::BackslashesMayEscape => format!(
                "the table is as regular with backslashes that escape as with backslashes that are \
                 plain text, and is read in the {} way; choose with --escape '\\' or --escape none",
                if dialect.escape.is_some() { "first" } else { "second" }
            ),
            Self::QuotesAfterSpaces => {
                "quotes that follow spaces are read as plain text, but they may join lines; choose \
                 with --quote '\"' or --quote none"
                    .into()
            }
            Self::TwoDelimiters => format!(
                "it is read with the delimiter {:?}, but another gives other rows that are as \
                 regular; choose with --delimiter",
                char::from(dialect.delimiter)
            ),
            Self::LoneReturn => {
                "a lone CR ends a row, though the other lines end with LF; if it is text, put its \
                 field in quotes, or read the file with -f lines --header"
.into()
}
            Self::PaddedSeparator => format!(
                "some lines are the separator {:?} followed by spaces or tabs, and end no record; \
                 if they should, strip them, or give --separator the exact line",
                dialect.separator
            ),
            Self::WrappedXml => {
                "read as lines, so the XML declaration and the root's tags count as records; \
                 --header-lines and --footer-lines set them aside, and -f lines confirms the \
                 present reading"
                    .into()
            }
            Self::BinarySignature => {
                "read as lines, as -f lines says, but it starts like a binary file; leave that flag \
                 out to learn which kind"
                    .into()
            }
        }
    }
}
