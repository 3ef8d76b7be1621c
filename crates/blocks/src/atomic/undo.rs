//! Committing several files so that all of them can be rolled back.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{fs, io};

use tempfile::TempPath;

use super::AtomicFile;
use super::settling::Unsettled;
use super::staging::{directory_of, temp_name_builder};
use crate::error::failed;
use crate::sync::lock;

/// Commits files so that they can be taken back: unless [`keep`](Self::keep) is called, dropping the
/// last clone restores what they replaced.
///
/// Until then each earlier file has a hidden name, which a killed process would leave behind, so an
/// `Undo` should be short-lived. What was written in place or uploaded cannot be taken back.
#[derive(Clone, Debug, Default)]
pub struct Undo(Arc<Mutex<Log>>);

/// Each destination, and the temporary name of the file that it replaced, if there was one.
#[derive(Debug, Default)]
struct Log(Vec<(PathBuf, Option<TempPath>)>);

impl Undo {
    /// Commits all of `files`, those that cannot be taken back last.
    pub fn commit(&self, mut files: Vec<AtomicFile>) -> io::Result<()> {
        files.sort_by_key(|file| file.staging().is_none());
        files.iter_mut().try_for_each(AtomicFile::sync)?;
        for file in files {
            let (mut fresh, _unsettled) = (None, Unsettled);
            if let Some(path) = file.staging().map(|staging| staging.destination.clone()) {
                let earlier = set_aside(&path);
                match earlier.map_err(|cause| failed(file.name(), "replace", cause))? {
                    None => fresh = Some((path, None)),
                    earlier => lock(&self.0).0.push((path, earlier)),
                }
            }
            file.commit()?;
            lock(&self.0).0.extend(fresh);
        }
        Ok(())
    }

    /// Makes the commits so far final.
    pub fn keep(&self) {
        lock(&self.0).0.drain(..).for_each(|earlier| drop((earlier, Unsettled)));
    }
}

/// Keeps the file at `path`, if there is one, under a temporary name: by a hard link, or by
/// renaming it where links cannot be made.
fn set_aside(path: &Path) -> io::Result<Option<TempPath>> {
    let set_aside = |name: &Path| match fs::hard_link(path, name) {
        Err(error) if error.kind() != io::ErrorKind::AlreadyExists && path.is_file() => {
            fs::rename(path, name)
        }
        linked => linked,
    };
    match temp_name_builder().make_in(directory_of(path), set_aside) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        aside => Ok(Some(aside?.into_temp_path())),
    }
}

impl Drop for Log {
    fn drop(&mut self) {
        // Errors are ignored, because the failure that caused the rollback is the one to report. An
        // earlier file that cannot be renamed back is kept under its temporary name.
        for (path, earlier) in self.0.drain(..).rev() {
            let _unsettled = Unsettled;
            match earlier {
                Some(earlier) if fs::rename(&earlier, &path).is_err() => drop(earlier.keep()),
                Some(_) => {}
                None => drop(fs::remove_file(path)),
            }
        }
    }
}
