//! Committing several files so that all of them can be rolled back.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{fs, io};

use tempfile::TempPath;

use super::AtomicFile;
use super::settling::Unsettled;
use super::staging::{directory_of, temp_name_builder};
use crate::Stamp;
use crate::error::failed;
use crate::sync::lock;

/// Commits files so that they can be taken back: unless [`keep`](Self::keep) is called, dropping the
/// last clone restores what they replaced.
///
/// Until then each earlier file has a hidden name, which a killed process would leave behind, so an
/// `Undo` should be short-lived. What was written in place or uploaded cannot be taken back.
#[derive(Clone, Debug, Default)]
pub struct Undo(Arc<Mutex<Log>>);

#[derive(Debug, Default)]
struct Log {
    /// Each destination, and the temporary name of the file that it replaced, if there was one.
    replaced: Vec<(PathBuf, Option<TempPath>)>,
    /// The files that have been committed. Where case or accents do not matter, as on macOS, only these
    /// show that two new names are one.
    committed: HashMap<Stamp, PathBuf>,
}

/// The length and the time count beside the identity, since some file systems make inodes up.
fn stamp_of(path: &Path) -> Option<Stamp> {
    Some(Stamp::from(&fs::symlink_metadata(path).ok()?))
}

impl Undo {
    /// Commits all of `files`, those that cannot be taken back last.
    pub fn commit(&self, mut files: Vec<AtomicFile>) -> io::Result<()> {
        files.sort_by_key(|file| file.staging().is_none());
        files.iter_mut().try_for_each(AtomicFile::sync)?;
        for file in files {
            let (mut fresh, _unsettled) = (None, Unsettled);
            let destination = file.staging().map(|staging| staging.destination.clone());
            if let Some(path) = destination.clone() {
                let earlier_name =
                    stamp_of(&path).and_then(|id| lock(&self.0).committed.get(&id).cloned());
                if earlier_name.is_some_and(|name| name != path) {
                    let cause =
                        io::Error::other("it is another output of this run, under another name");
                    return Err(failed(file.name(), "replace", cause));
                }
                let earlier = set_aside(&path);
                match earlier.map_err(|cause| failed(file.name(), "replace", cause))? {
                    None => fresh = Some((path, None)),
                    earlier => lock(&self.0).replaced.push((path, earlier)),
                }
            }
            file.commit()?;
            let log = &mut *lock(&self.0);
            log.replaced.extend(fresh);
            log.committed.extend(destination.and_then(|path| Some((stamp_of(&path)?, path))));
        }
        Ok(())
    }

    /// Makes the commits so far final.
    pub fn keep(&self) {
        let log = &mut *lock(&self.0);
        log.committed.clear();
        log.replaced.drain(..).for_each(|earlier| drop((earlier, Unsettled)));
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
        for (path, earlier) in self.replaced.drain(..).rev() {
            let _unsettled = Unsettled;
            match earlier {
                Some(earlier) if fs::rename(&earlier, &path).is_err() => drop(earlier.keep()),
                Some(_) => {}
                None => drop(fs::remove_file(path)),
            }
        }
    }
}
