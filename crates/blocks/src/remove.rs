//! Deleting a file or an object.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

use crate::error::failed;
use crate::faults::Call;
use crate::{Io, Traffic, check_scheme, is_url, shown};

impl Io {
    /// Deletes the file or the object at `path`. It is no error if there is none.
    #[doc(hidden)]
    pub fn remove(&self, path: &Path, traffic: Traffic) -> io::Result<()> {
        let removed = self.call(traffic, Call::Change, || match is_url(path) {
            true => self.remote().remove(path),
            false => remove_file(path),
        });
        removed.map_err(|cause| failed(shown(path), "remove", cause))
    }
}

fn remove_file(path: &Path) -> io::Result<()> {
    check_scheme(path)?;
    match fs::remove_file(path) {
        Err(e) if matches!(e.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) => Ok(()),
        result => result,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Fault, Faults, Persistence};

    #[test]
    fn a_file_is_removed_unless_the_call_fails_and_a_missing_one_is_no_error() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("a");
        fs::write(&path, "a").unwrap();
        let io = Io::builder().faults(Faults::at(0, Fault::DiskFull, Persistence::Once)).build();
        assert!(io.remove(&path, Traffic::Index).is_err() && path.exists());
        io.remove(&path, Traffic::Index).unwrap();
        assert!(!path.exists());
        io.remove(&path, Traffic::Index).unwrap();
        assert!(io.remove(dir.path(), Traffic::Index).is_err());
    }
}
