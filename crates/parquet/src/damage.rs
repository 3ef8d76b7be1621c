//! The wording of errors about a file's bytes.

use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};

use drawlot_core::{Error, ErrorKind, Result};

/// The error for bytes that break the rules of the format.
#[cold]
pub(super) fn damaged(how: impl Display) -> Error {
    Error::data(format!("the Parquet data is damaged ({how}); get a good copy"))
}

/// Has `place` say where an error about the data lies. Errors of I/O name their file already.
pub(super) fn placed(error: Error, place: impl FnOnce(Error) -> Error) -> Error {
    match error.kind() {
        ErrorKind::Data | ErrorKind::Limit => place(error),
        _ => error,
    }
}

/// Lets the `parquet` crate read bytes that may be damaged. If it panics, they are.
pub(super) fn guarded<T>(work: impl FnOnce() -> parquet::errors::Result<T>) -> Result<T> {
    match catch_unwind(AssertUnwindSafe(work)) {
        Ok(outcome) => outcome.map_err(damaged),
        Err(_) => Err(damaged("it cannot be decoded")),
    }
}
