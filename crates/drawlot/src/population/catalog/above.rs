//! Looks for a catalog in the folders above an input.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use drawlot_blocks::is_url;
use drawlot_core::runtime::Run;

use super::location::Location;
use crate::population::listing::Folder;

/// The mode bit of a directory such as `/tmp`, in which anybody could leave a catalog of other people's files.
const STICKY: u32 = 0o1000;

/// A catalog above some inputs.
pub(super) struct Above {
    /// What the paths of those inputs start with, as they were given. It is empty, or ends with a slash.
    pub(super) front: Vec<u8>,
    /// What their entries' names start with in its place.
    pub(super) prefix: Vec<u8>,
    pub(super) location: Location,
    pub(super) table_bytes: u64,
}

pub(super) struct Search<'a> {
    run: &'a Run,
    /// The folders that the last search has looked in, each with what lies in it or above it.
    known: Vec<(Vec<u8>, Option<Arc<Above>>)>,
}

impl<'a> Search<'a> {
    pub(super) fn new(run: &'a Run) -> Self {
        Self { run, known: Vec::new() }
    }

    pub(super) fn above_file(&mut self, path: &Path) -> Option<Arc<Above>> {
        self.at_or_above(folder_of(path.as_os_str().as_bytes()))
    }

    /// The folder has no catalog of its own.
    pub(super) fn above_folder(&mut self, folder: &Folder) -> Option<Arc<Above>> {
        self.above(folder.join(b"").as_os_str().as_bytes())
    }

    fn above(&mut self, front: &[u8]) -> Option<Arc<Above>> {
        match parent(front) {
            Some(parent) => self.at_or_above(parent),
            None => self.beyond(front),
        }
    }

    /// The nearest catalog in the folder that is spelt `front`, or above it.
    fn at_or_above(&mut self, front: &[u8]) -> Option<Arc<Above>> {
        self.known.retain(|(known, _)| front.starts_with(known));
        if let Some((_, found)) = self.known.iter().find(|(known, _)| known == front) {
            return found.clone();
        }
        let found = self.in_folder(&Folder::root_of(front), front, Vec::new());
        let found = found.or_else(|| self.above(front));
        self.known.push((front.to_vec(), found.clone()));
        found
    }

    /// Goes on upwards from a folder whose spelling, such as `../`, shows no parent.
    fn beyond(&self, front: &[u8]) -> Option<Arc<Above>> {
        let real =
            Some(Folder::root_of(front)).filter(|root| !is_url(root))?.canonicalize().ok()?;
        real.ancestors().skip(1).find_map(|root| {
            let below = real.strip_prefix(root).ok()?.join("");
            self.in_folder(root, front, below.as_os_str().as_bytes().to_vec())
        })
    }

    fn in_folder(&self, root: &Path, front: &[u8], prefix: Vec<u8>) -> Option<Arc<Above>> {
        // A web server has no folders that a catalog could be made of.
        if root
            .as_os_str()
            .as_bytes()
            .get(..4)
            .is_some_and(|start| start.eq_ignore_ascii_case(b"http"))
            && is_url(root)
        {
            return None;
        }
        let (location, table) = Location::find(&self.run.io, &self.run.settings, root)?;
        if location.0.starts_with(root)
            && root.metadata().is_ok_and(|found| found.mode() & STICKY != 0)
        {
            return None;
        }
        Some(Arc::new(Above {
            front: front.to_vec(),
            prefix,
            location,
            table_bytes: table.ok()?.len(),
        }))
    }
}

/// The start of a path, up to and including its last slash.
fn folder_of(path: &[u8]) -> &[u8] {
    &path[..memchr::memrchr(b'/', path).map_or(0, |slash| slash + 1)]
}

/// The folder above `front`, if its spelling shows that.
fn parent(front: &[u8]) -> Option<&[u8]> {
    let path = front.strip_suffix(b"/")?;
    let (parent, name) = path.split_at(folder_of(path).len());
    let is_bucket = parent.ends_with(b"://") && is_url(&PathBuf::from(OsStr::from_bytes(front)));
    (!matches!(name, b"" | b"." | b"..") && !is_bucket).then_some(parent)
}
