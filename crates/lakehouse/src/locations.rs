//! Where the files are that a log names.

use std::ffi::OsStr;
use std::fmt::Display;
use std::io;
use std::path::{Path, PathBuf};

use drawlot_blocks::{is_url, respell, shown, within};
use drawlot_core::runtime::Run;
use drawlot_core::source::{InputFile, Origin};
use drawlot_core::{Error, ErrorKind, Result};
use serde::{Deserialize, Serialize};

use crate::damaged;

#[derive(Clone, Debug)]
pub(crate) struct Locations {
    /// Where the table is now.
    pub(crate) root: PathBuf,
    /// Where its log says that it is, with a slash at the end. Only that of Iceberg says.
    recorded: Option<String>,
    allows_others: bool,
}

/// A path of a log in one spelling. Unlike a URL's, its characters all stand for themselves.
pub(crate) fn usual(path: &str) -> String {
    match path.strip_prefix("file://").or(path.strip_prefix("file:")) {
        Some(local) => local.strip_prefix("localhost").unwrap_or(local).into(),
        None => respell(path.into()).to_string_lossy().into(),
    }
}

/// Whether a path starts as a URI with a scheme does.
pub(crate) fn has_scheme(path: &str) -> bool {
    let is_allowed = |own: u8| own.is_ascii_alphanumeric() || b"+-.".contains(&own);
    path.split_once(":/").is_some_and(|(word, _)| word.bytes().all(is_allowed))
}

/// The scheme and the host or bucket of a URL. A local path has none.
pub(crate) fn site(path: &Path) -> Option<String> {
    let text = path.to_string_lossy();
    let (scheme, rest) = text.split_once("://").filter(|_| is_url(path))?;
    Some(format!("{scheme}://{}", rest.split('/').next()?))
}

impl Locations {
    /// For a table that lies at `root`, and whose log has this `location`.
    pub(crate) fn new(run: &Run, root: PathBuf, location: Option<&str>) -> Self {
        let recorded = location.map(|own| format!("{}/", usual(own).trim_end_matches('/')));
        Self { root, recorded, allows_others: run.settings.allows_other_locations }
    }

    /// The name of the file that the log has under this `path`. It stays the same when the table moves.
    pub(crate) fn name(&self, path: &str) -> FileName {
        let path = usual(path);
        match self.recorded.as_ref().and_then(|recorded| path.strip_prefix(recorded)) {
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

    pub(crate) fn damaged_at(&self, name: &FileName, cause: impl Display) -> Error {
        damaged(cause).in_file(shown(&self.path(name)))
    }

    /// Returns the `name` if that file may be read. Whoever can write a log must not be able to send
    /// its reader anywhere else.
    pub(crate) fn allowed(&self, name: FileName) -> Result<FileName> {
        if let FileName::Outside(path) = &name
            && has_scheme(path)
            && !path.contains("://")
        {
            let message =
                format!("its log names {path}, and drawlot does not read that kind of URL");
            return Err(Error::data(message).in_file(shown(&self.root)));
        }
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
            return Err(self.damaged_at(name, "what it names here is no regular file"));
        }
        let file = InputFile::open(&run.io, Origin::Path(path)).map_err(|error| match error.kind() {
            kind @ ErrorKind::Io(io::ErrorKind::NotFound) => error.reworded(kind, |text| {
                format!("{text}; the table's log names it, so a clean-up of old versions (a vacuum) has probably removed it, or the table is not whole here")
            }),
            _ => error,
        })?;
        run.other_files.outputs.iter().try_for_each(|output| file.refuse_as_output(output))?;
        Ok(file)
    }
}

/// Files are sampled in the order of these.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum FileName {
    /// Its path below the table's folder.
    Within(Box<str>),
    Outside(Box<str>),
}
