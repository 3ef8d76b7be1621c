//! Turns directories and prefixes into the files below them.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use drawlot_blocks::{Listed, is_url, shown};

use super::{Input, Origin};
use crate::run::Run;
use crate::{Error, Result, index};

/// Indexes and checksums that tools leave beside data.
const COMPANIONS: [&str; 9] =
    [index::EXTENSION, "crc", "md5", "sha256", "fai", "gzi", "tbi", "csi", "idx"];

/// Hidden files, markers such as `_SUCCESS`, and companions are not data.
pub(super) fn is_data(name: &[u8]) -> bool {
    let is_companion = |extension: &&str| {
        name.strip_suffix(extension.as_bytes()).is_some_and(|stem| stem.ends_with(b"."))
    };
    // Spark and Hive hide names that start with `_`, unless they are partitions such as `_day=1`.
    let is_marker = name.starts_with(b"_") && !name.contains(&b'=');
    !name.starts_with(b".") && !is_marker && !COMPANIONS.iter().any(is_companion)
}

fn is_shown(file: &Path) -> bool {
    file.file_name().is_some_and(|name| is_data(name.as_encoded_bytes()))
}

/// Whether a name that is left out for its `_` could be a data file's all the same.
fn may_be_data(path: &Path) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    name.starts_with(b"_") && path.extension().is_some() && !path.is_dir()
}

/// `_2024.csv` among other CSV files is more likely data than a marker.
fn warn_of_hidden<'a>(run: &Run, hidden: &[PathBuf], kept: impl IntoIterator<Item = &'a PathBuf>) {
    let extensions: HashSet<_> = kept.into_iter().filter_map(|path| path.extension()).collect();
    let is_alike = |path: &&PathBuf| path.extension().is_some_and(|own| extensions.contains(own));
    if let Some(path) = hidden.iter().find(is_alike) {
        run.warn(format!(
            "{}: files whose names start with _ are left out; if it is data, name it as an input",
            shown(path)
        ));
    }
}

/// The inputs in population order, with no directories left.
pub(crate) fn expand(run: &Run, inputs: impl IntoIterator<Item = Input>) -> Result<Vec<Input>> {
    let inputs: Vec<_> = inputs.into_iter().collect();
    if inputs.iter().filter(|input| matches!(input.0, Origin::Stdin)).count() > 1 {
        return Err(Error::usage("standard input can be read only once"));
    }
    let (alone, mut files) = (inputs.len() == 1, Vec::new());
    for input in inputs {
        match &input.0 {
            // A shell's `*` also matches the indexes that an earlier run left.
            Origin::Path(path) if !alone && is_index(path) => {}
            Origin::Path(url) if is_url(url) => match run.io.list(url)? {
                Some(listed) => files.extend(objects(run, url, listed, alone)?),
                None => files.push(input),
            },
            Origin::Path(dir) if dir.is_dir() => {
                let mut below = Vec::new();
                walk(dir, &mut Vec::new(), &mut below)?;
                below.sort_by(|a, b| {
                    a.as_os_str().as_encoded_bytes().cmp(b.as_os_str().as_encoded_bytes())
                });
                let (hidden, below): (Vec<_>, Vec<_>) =
                    below.into_iter().partition(|path| !is_shown(path));
                if below.is_empty() && alone {
                    return Err(Error::data("the directory holds no data files").at(dir.display()));
                }
                warn_of_hidden(run, &hidden, &below);
                files.extend(below.into_iter().map(Input::path));
            }
            _ => files.push(input),
        }
    }
    if files.is_empty() { Err(Error::usage("no input files were given")) } else { Ok(files) }
}

fn is_index(path: &Path) -> bool {
    let extension = Path::new(&*shown(path)).extension().map(|e| e == index::EXTENSION);
    extension == Some(true) && !path.is_dir()
}

/// The data among what is `listed` below `prefix`, by the rules for a directory.
fn objects(run: &Run, prefix: &Path, mut listed: Vec<Listed>, alone: bool) -> Result<Vec<Input>> {
    let front = prefix.to_string_lossy().trim_end_matches('/').len() + 1;
    // Consoles and file system drivers mark a folder with an empty object.
    let mut hidden = Vec::new();
    listed.retain(|Listed { url, stamp, .. }| {
        let mut folders =
            url.as_os_str().as_encoded_bytes()[front..].rsplit(|&byte| byte == b'/').skip(1);
        let is_there = stamp.len > 0 && folders.all(is_data);
        hidden.extend((is_there && !is_shown(url) && may_be_data(url)).then(|| url.clone()));
        is_there && is_shown(url)
    });
    warn_of_hidden(run, &hidden, listed.iter().map(|object| &object.url));
    if listed.is_empty() && alone {
        return Err(Error::data("the prefix holds no data files").at(shown(prefix)));
    }
    index::expect(run, &listed);
    Ok(listed.into_iter().map(|object| Input::path(object.url)).collect())
}

/// Adds the data files below `dir`, and those that [may be](may_be_data).
fn walk(dir: &Path, above: &mut Vec<PathBuf>, files: &mut Vec<PathBuf>) -> Result<()> {
    let named = |path: &Path| {
        let path = path.display().to_string();
        move |error: io::Error| Error::from(error).at(&path)
    };
    let real = dir.canonicalize().map_err(named(dir))?;
    if above.contains(&real) {
        return Err(Error::data("this link leads back to a directory above it").at(dir.display()));
    }
    let entries: io::Result<Vec<_>> = fs::read_dir(dir)
        .and_then(|entries| entries.map(|entry| entry.map(|entry| entry.file_name())).collect());
    above.push(real);
    for name in entries.map_err(named(dir))? {
        let path = dir.join(&name);
        if !is_data(name.as_encoded_bytes()) {
            files.extend(may_be_data(&path).then_some(path));
            continue;
        }
        let kind = fs::metadata(&path).map_err(named(&path))?.file_type();
        if kind.is_dir() {
            walk(&path, above, files)?;
        } else if kind.is_file() {
            files.push(path);
        }
    }
    above.pop();
    Ok(())
}
