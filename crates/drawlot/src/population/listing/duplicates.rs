//! Notices a file that is among the inputs twice: by any two paths, or once more in compressed form.

use std::path::{Path, PathBuf};

use drawlot_blocks::{Stamp, shown};
use drawlot_core::codec::Codec;
use drawlot_core::runtime::Reporter;
use drawlot_core::source::Origin;
use xxhash_rust::xxh3::xxh3_64;

use super::ListedInput;
use crate::Message;

/// The path and the stamp of every file that has a path.
fn files(sources: &[ListedInput]) -> impl Iterator<Item = (PathBuf, Option<Stamp>)> {
    sources.iter().flat_map(|source| -> Box<dyn Iterator<Item = _>> {
        match source {
            ListedInput::Folder(folder) => {
                Box::new((0..folder.len()).map(|at| (folder.path(at), Some(folder.stamp(at)))))
            }
            ListedInput::Table(table) => {
                Box::new(std::iter::once((table.snapshot.root().into(), None)))
            }
            ListedInput::File(file) => match &file.input.0 {
                Origin::Path(path) => {
                    let stamp = path.metadata().ok().as_ref().map(Stamp::from);
                    Box::new(std::iter::once((path.clone(), stamp)))
                }
                _ => Box::new(std::iter::empty()),
            },
        }
    })
}

/// A hash of the path, that a compressed copy beside the file has too.
fn hash_of_path(path: &Path, working_dir: &Path) -> u64 {
    let mut path: PathBuf = working_dir.join(path).components().collect();
    if Codec::from_name(&path.to_string_lossy()).is_some() {
        path.set_extension("");
    }
    xxh3_64(path.as_os_str().as_encoded_bytes())
}

pub(super) fn warn_of_duplicates(reporter: &Reporter, sources: &[ListedInput]) {
    if let [ListedInput::File(_)] = sources {
        return;
    }
    let working_dir = std::env::current_dir().unwrap_or_default();
    // Each file is listed under what identifies it, and under its path.
    let mut marks = Vec::new();
    for (number, (path, stamp)) in files(sources).enumerate() {
        if stamp.is_none_or(|stamp| stamp.len > 0) {
            let identity = stamp.map(|stamp| stamp.identity).filter(|&identity| identity != 0);
            marks.extend(identity.map(|identity| (identity, number)));
            marks.push((hash_of_path(&path, &working_dir), number));
        }
    }
    marks.sort_unstable();
    let twins = marks.windows(2).filter(|pair| pair[0].0 == pair[1].0);
    let mut twins: Vec<_> = twins.map(|pair| (pair[1].1, pair[0].1)).collect();
    twins.sort_unstable();
    twins.dedup_by_key(|(later, _)| *later);
    let Some(&(later, earlier)) = twins.first() else { return };
    let [earlier, later] = [earlier, later].map(|number| {
        files(sources).nth(number).map(|(path, _)| shown(&path).into_owned()).unwrap_or_default()
    });
    let more = match twins.len() - 1 {
        0 => String::new(),
        more => format!(", and so do those of {more} more file(s)"),
    };
    let text = format!(
        "{earlier} and {later}: they seem to be the same data, so its records count twice{more}; \
         name only one of them, or if they come from a folder, leave one out with --exclude"
    );
    reporter.warn(Message::new("duplicate-input", text));
}
