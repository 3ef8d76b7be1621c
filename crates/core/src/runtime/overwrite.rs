//! The check that a run writes neither over one of its inputs nor twice to one place.

use std::collections::BTreeSet;
use std::fmt::Display;
use std::io::ErrorKind::{NotADirectory, NotFound, PermissionDenied};
use std::path::{Path, PathBuf};

use drawlot_blocks::{Io, Stamp, Traffic, is_url, shown};

use crate::{Error, Result};

/// A place that is about to be written.
pub struct WriteTarget {
    name: String,
    /// The path with its links resolved.
    real_path: PathBuf,
    /// The file that is there now, if there is one.
    existing: Option<Stamp>,
}

impl WriteTarget {
    pub fn new(io: &Io, path: &Path, traffic: Traffic) -> Result<Self> {
        let existing = stamp_if_present(io, path, traffic)?;
        Ok(Self { name: shown(path).into_owned(), real_path: real_path(path), existing })
    }

    pub fn stdout(io: &Io) -> Result<Self> {
        let target = Self::new(io, Path::new("/dev/stdout"), Traffic::Output)?;
        Ok(Self { name: "standard output".into(), ..target })
    }

    /// Fails if this is the input with this name and stamp, by any path or link. An input of no
    /// length counts only if it `is_file`, since a terminal or `/dev/null` may be read and written.
    pub fn refuse_input<N: Display>(
        &self,
        name: impl FnOnce() -> N,
        input: Stamp,
        is_file: bool,
    ) -> Result<()> {
        let is_same = |output: Stamp| output.identity == input.identity && input.identity != 0;
        if self.existing.is_some_and(is_same) && (input.len > 0 || is_file) {
            let message = format!("the output is the input {}; write somewhere else", name());
            return Err(Error::usage(message).in_file(&self.name));
        }
        Ok(())
    }

    /// Fails if this is below a prefix that is an input, or is an existing file below such a directory.
    pub fn refuse_folder(&self, folder: &Path) -> Result<()> {
        if self.real_path.starts_with(real_path(folder))
            && (self.existing.is_some() || is_url(folder))
        {
            let message = format!("it lies in the input {}; write somewhere else", shown(folder));
            return Err(Error::usage(message).in_file(&self.name));
        }
        Ok(())
    }

    /// What messages call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its path below `folder`, if it lies there.
    pub fn name_below(&self, folder: &Path) -> Option<Vec<u8>> {
        let below = self.real_path.strip_prefix(real_path(folder)).ok()?;
        Some(below.as_os_str().as_encoded_bytes().to_vec())
    }

    pub fn exists(&self) -> bool {
        self.existing.is_some()
    }

    fn may_be_shared(&self) -> bool {
        self.real_path == Path::new("/dev/null")
    }

    /// Adds it to the `places` that are written, unless it is among them.
    pub fn claim(self, places: &mut BTreeSet<PathBuf>) -> Result<()> {
        let is_new = self.may_be_shared() || places.insert(self.real_path);
        is_new.then_some(()).ok_or_else(|| written_twice(&self.name))
    }

    /// Fails if `other` is written to the same place.
    fn refuse_output(&self, other: &Self) -> Result<()> {
        // On macOS a descriptor's path is no link, so only the stamp shows where it leads.
        let is_descriptor = |target: &Self| target.real_path.starts_with("/dev/fd");
        let is_same_file = self.exists() && self.existing == other.existing;
        let is_same = self.real_path == other.real_path
            || is_same_file && (is_descriptor(self) || is_descriptor(other));
        if is_same && !self.may_be_shared() {
            return Err(written_twice(&self.name));
        }
        Ok(())
    }
}

fn written_twice(name: &str) -> Error {
    Error::usage("two outputs go to this one place").in_file(name)
}

/// The files that the caller reads and writes on its own, such as lists and `--stats`.
pub struct OtherFiles {
    inputs: Vec<(String, Stamp)>,
    pub outputs: Vec<WriteTarget>,
}

impl OtherFiles {
    pub fn new(io: &Io, inputs: &[PathBuf], outputs: &[PathBuf]) -> Result<Self> {
        let mut files = Self { inputs: Vec::new(), outputs: Vec::new() };
        for path in inputs {
            let stamp = stamp_if_present(io, path, Traffic::Check)?;
            files.inputs.extend(stamp.map(|stamp| (shown(path).into_owned(), stamp)));
        }
        // A terminal or a pipe may take both records and statistics, since nothing is replaced.
        let is_replaced = |path: &&PathBuf| path.metadata().map_or(true, |found| found.is_file());
        for path in outputs.iter().filter(is_replaced) {
            let target = WriteTarget::new(io, path, Traffic::Output)?;
            files.refuse(&target)?;
            files.outputs.push(target);
        }
        Ok(files)
    }

    /// Fails if `target` is one of these files.
    pub fn refuse(&self, target: &WriteTarget) -> Result<()> {
        self.inputs
            .iter()
            .try_for_each(|(name, stamp)| target.refuse_input(|| name, *stamp, false))?;
        self.outputs.iter().try_for_each(|output| target.refuse_output(output))
    }
}

/// The stamp of the file at `path`. A failure to find out is an error, and is not taken for "none".
fn stamp_if_present(io: &Io, path: &Path, traffic: Traffic) -> Result<Option<Stamp>> {
    match io.stamp(path, traffic) {
        Err(e) if matches!(e.kind(), NotFound | NotADirectory | PermissionDenied) => Ok(None),
        stamp => Ok(Some(stamp?)),
    }
}

fn real_path(path: &Path) -> PathBuf {
    let in_real_dir = || {
        let whole = std::path::absolute(path).ok()?;
        Some(whole.parent()?.canonicalize().ok()?.join(whole.file_name()?))
    };
    path.canonicalize().ok().or_else(in_real_dir).unwrap_or_else(|| path.to_owned())
}
