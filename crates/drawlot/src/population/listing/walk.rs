//! Finds the files below a directory or a prefix, outside the folders that hold no data.

use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{fs, io};

use drawlot_blocks::{Listed, Stamp};

use super::Folder;
use super::filter::{is_data, is_visible, may_be_data};
use super::patterns::Patterns;
use super::tables::note_table;
use crate::{Error, Result};

/// The objects of a listing that a walk through a directory would reach.
pub(super) fn prefix(url: &Path, objects: &[Listed]) -> Folder {
    let mut folder = Folder::new(url);
    for object in objects {
        let name = folder.name_in(&object.url);
        note_table(&mut folder, name);
        // Consoles and file system drivers mark a folder with an empty object.
        if object.stamp.len > 0 && name.rsplit(|&byte| byte == b'/').skip(1).all(is_visible) {
            folder.push(name, object.stamp);
        }
    }
    folder
}

/// The data files below `root`, and those that [may be](may_be_data). What is excluded is not
/// looked at, so it may be unreadable.
pub(super) fn directory(root: &Path, exclude: &Patterns) -> Result<Folder> {
    let mut walk = Walk { folder: Folder::new(root), exclude, above: Vec::new() };
    walk.enter(root, &[])?;
    Ok(walk.folder)
}

struct Walk<'a> {
    folder: Folder,
    exclude: &'a Patterns,
    /// The real paths of the directories that have been entered and not left.
    above: Vec<PathBuf>,
}

impl Walk<'_> {
    /// `front` is what the names of the files in `dir` start with.
    fn enter(&mut self, dir: &Path, front: &[u8]) -> Result<()> {
        let at_dir = |error: io::Error| Error::from(error).in_file(dir.display());
        let real = dir.canonicalize().map_err(at_dir)?;
        if self.above.contains(&real) {
            return Err(
                Error::data("this link leads back to a directory above it").in_file(dir.display())
            );
        }
        // They are entered once this directory is closed, so that a deep tree takes one descriptor.
        let mut subdirectories = Vec::new();
        for entry in fs::read_dir(dir).map_err(at_dir)? {
            let entry = entry.map_err(at_dir)?;
            let own = entry.file_name();
            let (is_visible, is_data) = (is_visible(own.as_bytes()), is_data(own.as_bytes()));
            let name = [front, own.as_bytes()].concat();
            note_table(&mut self.folder, &name);
            // A folder may have many companions, and their kind shows without a look at each.
            let is_companion = !is_data && entry.file_type().is_ok_and(|kind| kind.is_file());
            if (!is_visible || is_companion) && !may_be_data(own.as_bytes()) {
                continue;
            }
            let is_link = entry.file_type().is_ok_and(|kind| kind.is_symlink());
            match if is_link { fs::metadata(entry.path()) } else { entry.metadata() } {
                Ok(found) if found.is_file() => self.folder.push(&name, Stamp::from(&found)),
                Ok(found) if found.is_dir() && is_visible => {
                    subdirectories.push((entry.path(), name, Stamp::from(&found)));
                }
                Err(error) if is_data && !self.exclude.cover(&String::from_utf8_lossy(&name)) => {
                    return Err(Error::from(error).in_file(entry.path().display()));
                }
                _ => {}
            }
        }
        self.above.push(real);
        for (path, name, stamp) in subdirectories {
            if !self.exclude.match_folder(&String::from_utf8_lossy(&name)) {
                let before = self.folder.len();
                self.enter(&path, &[&name, &b"/"[..]].concat())?;
                if self.folder.len() > before {
                    self.folder.pass_through(stamp);
                }
            }
        }
        self.above.pop();
        Ok(())
    }
}
