//! What a scanner reports besides the boundaries of records.

/// What a scanner saw besides the boundaries. Offsets count from the start of the bytes that it was
/// given.
#[derive(Debug, Default)]
pub(crate) struct Findings {
    /// How many records start here (before the flaw, if there is one).
    pub(crate) records: u64,
    /// The last quote that opened a field.
    pub(crate) last_quote: Option<usize>,
    /// It is known that no newline in these bytes lies within a record.
    pub(crate) has_one_line_records: bool,
    /// Offsets near rows that have many quoted newlines.
    pub(crate) suspects: Vec<usize>,
    /// Where the format's rules were broken, and how. The scanner is of no use afterwards.
    pub(crate) flaw: Option<(usize, &'static str)>,
    /// How many bytes at the end could not be marked yet. [`Lookahead`](super::Lookahead) deals with them.
    pub(crate) undecided: usize,
}

impl Findings {
    pub(super) fn flawed(self, at: usize, why: &'static str) -> Self {
        Self { flaw: Some((at, why)), ..self }
    }

    /// The same findings, with every offset mapped through `place`.
    pub(super) fn moved(self, place: impl Fn(usize) -> usize) -> Self {
        Self {
            records: self.records,
            has_one_line_records: self.has_one_line_records,
            last_quote: self.last_quote.map(&place),
            suspects: self.suspects.into_iter().map(&place).collect(),
            flaw: self.flaw.map(|(at, why)| (place(at), why)),
            undecided: self.undecided,
        }
    }

    /// Adds the findings for the bytes from `at` on.
    pub(crate) fn extend(&mut self, later: Self, at: usize) {
        if self.flaw.is_none() {
            let later = later.moved(|place| at + place);
            self.records += later.records;
            self.has_one_line_records &= later.has_one_line_records;
            self.last_quote = later.last_quote.or(self.last_quote);
            self.suspects.extend(later.suspects);
            self.flaw = later.flaw;
        }
    }
}

/// The state that the last record would be in if the input ended here.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Complete,
    /// The last record lacks only its terminator.
    Unterminated,
    /// The last record lacks its separator line, and perhaps the terminator of the line before.
    Unseparated {
        is_line_open: bool,
    },
    /// Only empty lines follow the last separator. They were marked as the start of a record, which
    /// they are only if more follows.
    OnlyEmptyLines,
    OpenQuote,
    /// The last record is whole, but what must end the file is missing.
    Unclosed(&'static str),
    Broken(&'static str),
}

impl Ending {
    /// Whether another record may start here.
    pub(crate) fn is_between_records(self) -> bool {
        matches!(self, Self::Complete | Self::Unclosed(_))
    }

    /// Whether the input may end here, once the last record has got its completion.
    pub(crate) fn is_allowed(self) -> bool {
        !matches!(self, Self::OpenQuote | Self::Unclosed(_) | Self::Broken(_))
    }
}
