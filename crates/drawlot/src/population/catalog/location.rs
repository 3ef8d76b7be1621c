//! Where a catalog is kept. Every name starts with `_`, so that other programs pass over it.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fs, io};

use drawlot_blocks::{Device, Io, Opened, Traffic, is_url, shown, within};
use drawlot_core::Settings;
use drawlot_core::source::index_file;
use xxhash_rust::xxh3::xxh3_64;

use super::file::damaged;
use crate::{Error, Result};

const FOLDER: &str = "_drawlot";
const TABLE: &str = "_catalog";
const PACK: &str = "_pack-";
/// Up to this size, a file in a store is fetched in one request.
const SMALL: u64 = 2 << 20;

/// The folder that holds a catalog's files.
#[derive(Clone)]
pub(super) struct Location(pub(super) Arc<Path>);

impl Location {
    /// Where the catalog of the data below `root` may be. A new one is written to the first.
    pub(super) fn candidates(settings: &Settings, root: &Path) -> Vec<Self> {
        let tagged = settings.index_dir.as_ref().map(|dir| {
            let full = match is_url(root) {
                true => shown(root).trim_end_matches('/').into(),
                false => root.canonicalize().unwrap_or_else(|_| root.to_owned()),
            };
            let name = format!("{FOLDER}-{:016x}", xxh3_64(full.as_os_str().as_encoded_bytes()));
            within(dir, OsStr::new(&name))
        });
        tagged.into_iter().chain([root.join(FOLDER)]).map(|dir| Self(dir.into())).collect()
    }

    /// The first of the candidates that has a table, and that table if it can be opened.
    pub(super) fn find(
        io: &Io,
        settings: &Settings,
        root: &Path,
    ) -> Option<(Self, Result<Device>)> {
        Self::candidates(settings, root).into_iter().find_map(|location| {
            let table = open(io, &location.table()).transpose()?;
            Some((location, table))
        })
    }

    pub(super) fn table(&self) -> PathBuf {
        within(&self.0, OsStr::new(TABLE))
    }

    pub(super) fn pack(&self, number: u64) -> PathBuf {
        within(&self.0, OsStr::new(&format!("{PACK}{number:016x}")))
    }

    /// The numbers of all the packs that are there, whether or not the table needs them.
    pub(super) fn packs(&self, io: &Io) -> Result<Vec<u64>> {
        let paths: io::Result<Vec<PathBuf>> = if is_url(&self.0) {
            io.list(&self.0.join(""))
                .map(|all| all.into_iter().flatten().map(|one| one.url).collect())
        } else {
            fs::read_dir(&self.0).and_then(|all| all.map(|one| Ok(one?.path())).collect())
        };
        let number = |path: PathBuf| {
            let number =
                u64::from_str_radix(path.file_name()?.to_str()?.strip_prefix(PACK)?, 16).ok()?;
            (path.file_name() == self.pack(number).file_name()).then_some(number)
        };
        match paths {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
            paths => Ok(paths
                .map_err(|error| Error::from(error).in_file(shown(&self.0)))?
                .into_iter()
                .filter_map(number)
                .collect()),
        }
    }

    /// An error that says what is wrong with the catalog: `problem` follows its name.
    pub(super) fn error_about(&self, problem: impl std::fmt::Display) -> Error {
        Error::index(format!("the catalog {} {problem}", shown(&self.0)))
    }

    /// Words a failure to read one of its files as an error about the catalog.
    pub(super) fn name_in(&self, error: Error) -> Error {
        index_file::blame(error, |problem| self.error_about(problem))
    }
}

/// Opens a table or a pack in order to read its entries. `None` if there is no such file.
pub(super) fn open(io: &Io, path: &Path) -> Result<Option<Device>> {
    match io.open(path, Traffic::Index) {
        Ok(Opened::Device(device)) => {
            if is_url(path) && device.len() <= SMALL {
                io.expect(&[(path, std::slice::from_ref(&(0..device.len())))]);
            }
            Ok(Some(device))
        }
        Ok(Opened::Stream(_)) => Err(damaged("it is no regular file")),
        Err(error) => match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::NotADirectory => Ok(None),
            // For a missing object, S3 answers "denied" to a caller who may not list the bucket.
            io::ErrorKind::PermissionDenied if is_url(path) => Ok(None),
            _ => Err(error.into()),
        },
    }
}
