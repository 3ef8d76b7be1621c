//! Where the files are that a log names.

use std::ffi::OsStr;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use drawlot_blocks::{Offset, is_url, respell, shown, within};
use drawlot_core::runtime::Run;
use drawlot_core::source::{InputFile, Origin};
use drawlot_core::{Error, ErrorKind, Result};

use crate::damaged;

#[derive(Debug)]
pub(crate) struct Locations {
    /// Where the table is now.
    pub(crate) root: PathBuf,
    /// Where its log says that it is, with a slash at the end.
    recorded: String,
    allows_others: bool,
}

/// A path of a log in one spelling. Unlike a URL's, its characters all stand for themselves.
pub(crate) fn usual(path: &str) -> String {
    match path.strip_prefix("file://").or(path.strip_prefix("file:")) {
        Some(local) => local.strip_prefix("localhost").unwrap_or(local).into(),
        None => respell(path.into()).to_string_lossy().into(),
    }
}

/// The scheme and the host or bucket of a URL. A local path has none.
fn site(path: &Path) -> Option<String> {
    let text = path.to_string_lossy();
    let (scheme, rest) = text.split_once("://").filter(|_| is_url(path))?;
    Some(format!("{scheme}://{}", rest.split('/').next()?))
}

impl Locations {
    /// For a table that lies at `root`, and whose log has this `location`.
    pub(crate) fn new(run: &Run, root: PathBuf, location: &str) -> Self {
        let recorded = format!("{}/", usual(location).trim_end_matches('/'));
        Self { root, recorded, allows_others: run.settings.allows_other_locations }
    }

    /// The name of the file that the log has under this `path`. It stays the same when the table moves.
    pub(crate) fn name(&self, path: &str) -> FileName {
        let path = usual(path);
        match path.strip_prefix(&self.recorded) {
            Some(below) => FileName::Within(below.trim_start_matches('/').into()),
            None => FileName::Outside(path.into()),
        }
    }

    pub(crate) fn path(&self, name: &FileName) -> PathBuf {
        match name {
            FileName::Outside(path) => PathBuf::from(&**path),
            FileName::Within(below)
                if site(&self.root).is_some_and(|site| site.starts_with("http")) =>
            {
                let escaped = below.replace('%', "%25").replace('?', "%3F").replace('#', "%23");
                within(&self.root, OsStr::new(&escaped))
            }
            FileName::Within(below) => self.root.join(&**below),
        }
    }

    /// As [`name`](Self::name), for a file that may be read. Whoever can write a log must not be able to send
    /// its reader anywhere else.
    pub(crate) fn checked(&self, path: &str) -> Result<FileName> {
        let name = self.name(path);
        let path = self.path(&name);
        if self.allows_others || site(&path) == site(&self.root) {
            return Ok(name);
        }
        let place = site(&self.root)
            .map_or("this machine".into(), |own| shown(Path::new(&own)).into_owned());
        let message = format!(
            "its log names {}, which is not on {place}; give --allow-other-locations if you trust the table",
            shown(&path)
        );
        Err(Error::usage(message).in_file(shown(&self.root)))
    }

    /// Opens a file that the log names.
    pub(crate) fn open(&self, run: &Run, name: &FileName) -> Result<InputFile> {
        let path = self.path(name);
        // A pipe or a device may never end.
        if !is_url(&path) && path.metadata().is_ok_and(|found| !found.is_file()) {
            return Err(damaged("what it names here is no regular file").in_file(shown(&path)));
        }
        let file = InputFile::open(&run.io, Origin::Path(path)).map_err(|error| match error.kind() {
            kind @ ErrorKind::Io(io::ErrorKind::NotFound) => error.reworded(kind, |text| {
                format!("{text}; the table's log names it, so a clean-up of old versions has probably removed it, or the table is not whole here")
            }),
            _ => error,
        })?;
        run.other_files.outputs.iter().try_for_each(|output| file.refuse_as_output(output))?;
        Ok(file)
    }
}

/// Files are sampled in the order of these.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum FileName {
    /// Its path below the table's folder.
    Within(Box<str>),
    Outside(Box<str>),
}

/// All the bytes of a file, in order.
pub(crate) fn bytes_of(run: &Run, mut file: InputFile) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if file.is_stream() {
        file.take_stream()?.read_to_end(&mut bytes)?;
    } else {
        let device = file.device(&run.io)?;
        device.reader(Offset(0)..Offset(device.len())).read_to_end(&mut bytes)?;
    }
    Ok(bytes)
}
