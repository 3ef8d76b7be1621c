//! Empty objects that stand for folders.
//!
//! Azure Data Lake Storage and some S3 tools mark the folder `x/` with an empty object `x`. Only a
//! listing tells such a marker from an empty file.

use std::io::{self, ErrorKind};

use object_store::path::Path as Key;

use crate::Listed;

/// What the empty object `key` stands for, given the `listing` below it: the objects there, or
/// `None` if it is a file.
pub(super) fn resolve(
    key: &Key,
    listing: io::Result<Vec<Listed>>,
) -> io::Result<Option<Vec<Listed>>> {
    match listing {
        Ok(listed) => Ok(Some(listed).filter(|listed| !listed.is_empty())),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        // Someone who may read but not list can still name files, and some of them may be empty.
        Err(error) if error.kind() == ErrorKind::PermissionDenied && key.extension().is_some() => {
            Ok(None)
        }
        Err(error) => Err(io::Error::new(
            error.kind(),
            format!("it is empty and so may mark a folder, but the listing failed: {error}"),
        )),
    }
}
