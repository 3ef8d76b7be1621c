//! The one error type.

use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::{fmt, io};

use drawlot_blocks::{Failure, Offset, ParseBackendError};
use drawlot_positions::ParseAlgorithmError;

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What kind of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The request makes no sense, or does not suit this input.
    Usage,
    /// The system refused a read or a write.
    Io(io::ErrorKind),
    /// The input breaks the rules of its format.
    Data,
    /// A needed index is missing, stale or damaged.
    Index,
    /// An input changed while it was being read.
    Changed,
    /// A record, header or decoder does not fit the limits set.
    Limit,
    /// The population has fewer records than were asked for.
    TooFew,
    /// The [`Observer`](crate::Observer) asked to stop.
    Cancelled,
}

/// A failure. Its message names the file, the place, the cause and the way out.
///
/// If a read or a write failed, [`source`](std::error::Error::source) is the [`io::Error`] that it gave.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    path: Option<PathBuf>,
    offset: Option<Offset>,
    record: Option<u64>,
    /// Callers may hold an `Error` across `catch_unwind`, and nothing changes its source.
    source: Option<AssertUnwindSafe<io::Error>>,
}

impl Error {
    #[doc(hidden)]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Details {
            kind,
            message,
            path: None,
            offset: None,
            record: None,
            source: None,
        }))
    }

    #[doc(hidden)]
    pub fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    #[doc(hidden)]
    pub fn data(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Data, message)
    }

    #[doc(hidden)]
    pub fn index(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Index, message)
    }

    #[doc(hidden)]
    pub fn limit(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Limit, message)
    }

    /// The same failure in other words. Its place and its source stay.
    #[doc(hidden)]
    pub fn reworded(mut self, kind: ErrorKind, message: impl FnOnce(&str) -> String) -> Self {
        (self.0.kind, self.0.message) = (kind, message(&self.0.message));
        self
    }

    /// Another error of the same kind and in the same words.
    #[doc(hidden)]
    pub fn duplicate(&self) -> Self {
        Self::new(self.kind(), self.to_string())
    }

    /// Puts a place in front of the message.
    #[doc(hidden)]
    pub fn at(self, place: impl fmt::Display) -> Self {
        let kind = self.kind();
        self.reworded(kind, |message| format!("{place}: {message}"))
    }

    /// Puts the name of a file in front of the message. A file that it has named before stays its path.
    #[doc(hidden)]
    pub fn in_file(self, name: impl fmt::Display) -> Self {
        let mut error = self.at(&name);
        error.0.path.get_or_insert_with(|| name.to_string().into());
        error
    }

    /// Puts a record in front of the message.
    #[doc(hidden)]
    pub fn in_record(self, number: u64) -> Self {
        self.at(format_args!("record {number}")).with_record(number)
    }

    /// Puts a record and a byte in front of the message.
    #[doc(hidden)]
    pub fn in_record_at(self, number: u64, offset: Offset) -> Self {
        self.at(format_args!("record {number}, at byte {offset}"))
            .with_record(number)
            .with_offset(offset)
    }

    /// Notes the file that the message names, if it names one.
    #[doc(hidden)]
    pub fn with_path(mut self, name: Option<impl Into<PathBuf>>) -> Self {
        self.0.path = name.map(Into::into);
        self
    }

    /// Notes the byte that the message names.
    #[doc(hidden)]
    pub fn with_offset(mut self, offset: Offset) -> Self {
        self.0.offset = Some(offset);
        self
    }

    /// Notes the record that the message names.
    #[doc(hidden)]
    pub fn with_record(mut self, number: u64) -> Self {
        self.0.record = Some(number);
        self
    }

    /// What kind of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file that it is about, if that is one file, and as the message names it. So a URL has no
    /// credentials, and what has no path has a name, such as `standard input`.
    ///
    /// If an index is stale or damaged, this is the data that it belongs to, and not the index.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// The byte of that file that the message names. In a compressed file it counts decoded bytes, unless
    /// the compression or a read is at fault.
    pub fn offset(&self) -> Option<u64> {
        self.0.offset.map(|offset| offset.0)
    }

    /// The record at fault, numbered from 0 within that file. Where there is no [`path`](Self::path), it is
    /// numbered within the dataset.
    pub fn record(&self) -> Option<u64> {
        self.0.record
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_ref().map(|source| &source.0 as _)
    }
}

impl From<io::Error> for Error {
    /// An `Error` that travelled through `Read` or `Write` comes back as it was.
    fn from(error: io::Error) -> Self {
        error.downcast().unwrap_or_else(|error| {
            let kind = match error.kind() {
                io::ErrorKind::StaleNetworkFileHandle => ErrorKind::Changed,
                kind => ErrorKind::Io(kind),
            };
            let message = error.to_string();
            let Failure { file, offset, cause, .. } = Failure::new(message.clone(), error);
            let (path, source) = (file.map(PathBuf::from), Some(AssertUnwindSafe(cause)));
            Self(Box::new(Details { kind, message, path, offset, record: None, source }))
        })
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        match error.kind() {
            // Callers of `Read` and `Write` retry after `Interrupted`, so that kind is hidden.
            ErrorKind::Io(kind) if kind != io::ErrorKind::Interrupted => Self::new(kind, error),
            _ => Self::other(error),
        }
    }
}

impl From<ParseAlgorithmError> for Error {
    fn from(error: ParseAlgorithmError) -> Self {
        Self::usage(error.to_string())
    }
}

impl From<ParseBackendError> for Error {
    fn from(error: ParseBackendError) -> Self {
        Self::usage(error.to_string())
    }
}

impl From<drawlot_positions::Error> for Error {
    fn from(error: drawlot_positions::Error) -> Self {
        match error {
            drawlot_positions::Error::Io(error) => error.into(),
            other => Self::limit(other.to_string()),
        }
    }
}
