//! The file in which an index is kept: where it may be, how it is found and made, and what the user
//! is told when it cannot be used.

use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use drawlot_blocks::{
    AtomicFile, Device, Io, Opened, Stamp, Traffic, companion, is_url, shown, within,
};
use xxhash_rust::xxh3::xxh3_64;

use super::catalog_entry::CatalogPages;
use super::file::InputFile;
use crate::runtime::{Run, WriteTarget};
use crate::{Access, Error, ErrorKind, Message, Result, Settings};

/// What an index file's name ends with.
pub const EXTENSION: &str = "dlx";

/// Where an index is kept.
#[derive(Clone)]
pub enum Location {
    /// A path. It is opened each time it is needed, so that a run over many files does not keep a
    /// descriptor for each.
    File(PathBuf),
    /// The pages of a temporary index.
    Open(Device),
    Catalog(CatalogPages),
}

impl Location {
    /// An error that says what is wrong with the index: `problem` follows its name.
    pub fn error_about(&self, problem: impl std::fmt::Display) -> Error {
        match self {
            Self::File(path) => Error::index(format!("the index {} {problem}", shown(path))),
            Self::Catalog(pages) => pages.error_about(problem),
            Self::Open(_) => {
                Error::new(ErrorKind::Changed, format!("this run's own index {problem}"))
            }
        }
    }

    /// Opens an index whose body has this length. Only in a file of its own does a trailer follow that.
    pub fn open(&self, io: &Io, body_len: u64, trailer_len: usize) -> Result<Device> {
        let (device, len) = match self {
            Self::File(path) => (open(io, path)?, body_len + trailer_len as u64),
            Self::Open(device) => (device.clone(), body_len),
            Self::Catalog(pages) => (pages.open(io)?, body_len),
        };
        (device.len() == len)
            .then_some(device)
            .ok_or_else(|| Error::index("was replaced during the run"))
    }
}

/// The paths at which the index of `data` may be. A new index is written to the first.
pub fn possible_paths(settings: &Settings, data: &Path) -> Vec<PathBuf> {
    let beside = companion(data, EXTENSION);
    // The signature in a signed URL is left out: it is secret, and changes while the file does not.
    let public = is_url(data).then(|| PathBuf::from(&*shown(data)));
    let data = public.as_deref().unwrap_or(data);
    let (Some(dir), Some(name)) = (&settings.index_dir, data.file_name()) else {
        return vec![beside];
    };
    // Shards in different directories often share a name.
    let full = data.canonicalize().unwrap_or_else(|_| data.to_owned());
    let tag = format!("{:016x}.{EXTENSION}", xxh3_64(full.as_os_str().as_encoded_bytes()));
    let named = within(dir, name);
    vec![companion(&named, &tag), companion(&named, EXTENSION), beside]
}

/// The path with a dot before its last name.
pub fn hidden(path: &Path) -> PathBuf {
    let bytes = path.as_os_str().as_bytes();
    let query = memchr::memchr(b'?', bytes).filter(|_| is_url(path) && !shown(path).contains('?'));
    let slash = memchr::memrchr(b'/', &bytes[..query.unwrap_or(bytes.len())]);
    let (folder, name) = bytes.split_at(slash.map_or(0, |slash| slash + 1));
    OsStr::from_bytes(&[folder, b".", name].concat()).into()
}

pub fn open(io: &Io, path: &Path) -> Result<Device> {
    match io.open(path, Traffic::Index)? {
        Opened::Device(device) => Ok(device),
        Opened::Stream(_) => Err(Error::index("is damaged (it is empty, or no regular file)")),
    }
}

/// The first of `paths` that exists, and what `read` makes of it. An error's message starts
/// "the index ...".
pub fn find<T>(
    io: &Io,
    paths: Vec<PathBuf>,
    read: impl Fn(&Device) -> Result<T>,
) -> Result<Option<(PathBuf, T)>> {
    let absent =
        [io::ErrorKind::NotFound, io::ErrorKind::NotADirectory, io::ErrorKind::InvalidFilename];
    for path in paths {
        let problem = match open(io, &path).and_then(|device| read(&device)) {
            Ok(found) => return Ok(Some((path, found))),
            Err(error) => match error.kind() {
                ErrorKind::Io(kind) if absent.contains(&kind) => continue,
                // For a missing object, S3 answers "denied" to a caller who may not list the bucket.
                // A signed URL is also valid for one name only, and so not for the index.
                ErrorKind::Io(io::ErrorKind::PermissionDenied) if is_url(&path) => continue,
                ErrorKind::Io(_) => unreadable(error),
                _ => error,
            },
        };
        return Err(
            problem.reworded(ErrorKind::Index, |text| format!("the index {} {text}", shown(&path)))
        );
    }
    Ok(None)
}

/// Starts a file at `path` that gives nobody more `access` than that stamp does. It makes `folder`
/// first, if one is given.
pub fn create(
    io: &Io,
    (folder, path): (Option<&Path>, &Path),
    access: &Stamp,
) -> Result<AtomicFile> {
    let create = || {
        if let Some(dir) = folder.filter(|dir| !is_url(dir)) {
            std::fs::create_dir_all(dir).map_err(|e| Error::from(e).in_file(dir.display()))?;
        }
        Ok(io.create(path, Traffic::Index)?)
    };
    let mut out = create().map_err(|error: Error| match error.kind() {
        kind @ ErrorKind::Io(
            io::ErrorKind::PermissionDenied | io::ErrorKind::ReadOnlyFilesystem,
        ) => error.reworded(kind, |text| format!("{text}; --index-dir names another place")),
        _ => error,
    })?;
    out.restrict_to(access)?;
    Ok(out)
}

/// Starts the index of `data` at `path`.
pub fn create_for(run: &Run, data: &InputFile, path: &Path) -> Result<AtomicFile> {
    data.refuse_as_output(&WriteTarget::new(&run.io, path, Traffic::Index)?)?;
    create(&run.io, (run.settings.index_dir.as_deref(), path), &data.device(&run.io)?.stamp())
}

/// Why an index is stale if its file has only another time, or another ETag.
pub fn other_time(is_remote: bool) -> &'static str {
    if is_remote {
        "it was not built on this version of the object; after an upload, use --trust-index or \
         `drawlot index --verify`"
    } else {
        "the file has another modification time; after a copy, use --trust-index or \
         `drawlot index --verify`"
    }
}

/// The error for an index or a catalog that a read has failed on.
pub fn unreadable(error: Error) -> Error {
    error.reworded(ErrorKind::Index, |text| format!("cannot be read ({text})"))
}

/// Words a failure to read an index or a catalog as an error `about` it, which names it.
pub fn blame(error: Error, about: impl FnOnce(String) -> Error) -> Error {
    let error = match error.kind() {
        ErrorKind::Index => error,
        ErrorKind::Io(_) | ErrorKind::Changed => unreadable(error),
        _ => return error,
    };
    let named = about(error.to_string());
    error.reworded(named.kind(), |_| named.to_string())
}

/// Adds the name of the data and the way out to an error about its index.
pub fn with_way_out(name: &str, error: Error) -> Error {
    match error.kind() {
        ErrorKind::Index => error
            .reworded(ErrorKind::Index, |text| format!("{text}; `drawlot index` builds a new one"))
            .in_file(name),
        _ => error,
    }
}

/// Turns an error about an index into a warning, unless `--access index` requires the index.
pub fn pass_over(run: &Run, name: &str, error: Error) -> Result<()> {
    if error.kind() != ErrorKind::Index || run.settings.access == Access::Index {
        return Err(with_way_out(name, error));
    }
    warn_of_bad_index(run, name, error);
    Ok(())
}

/// Says that the index or the catalog of `name` is not used, because of this `error`.
pub fn warn_of_bad_index(run: &Run, name: &str, error: Error) {
    run.reporter
        .warn(Message::new("bad-index", format!("{error}, and is passed over")).in_file(name));
}
