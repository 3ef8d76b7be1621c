//! Inputs, opened: each file is a [`Part`], and together they are one [`Population`].

mod header;
mod list;
mod packed;
mod part;
mod population;

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use drawlot_blocks::Storage;

pub(crate) use header::names;
pub(crate) use list::expand;
pub(crate) use part::{Bytes, Part};
pub(crate) use population::Population;

/// Where records come from. Paths convert into it.
pub struct Input(Origin);

enum Origin {
    Path(PathBuf),
    Stdin,
    Reader(Box<dyn Read + Send>, String),
    Bytes(Arc<[u8]>, String),
    Storage(Arc<dyn Storage>, String),
}

impl Input {
    /// A file, a FIFO or a block device; or a directory, which stands for the files below it.
    ///
    /// With the `remote` feature it may be a URL: an object or a prefix under `s3://`, `gs://` or
    /// `az://`, or a file under `https://` or `http://`.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self(Origin::Path(path.into()))
    }

    /// Standard input.
    pub fn stdin() -> Self {
        Self(Origin::Stdin)
    }

    /// A stream. `name` appears in messages, and its extension implies the format.
    pub fn reader(reader: impl Read + Send + 'static, name: impl Into<String>) -> Self {
        Self(Origin::Reader(Box::new(reader), name.into()))
    }

    /// A file's content, held in memory. `name` is as for [`reader`](Self::reader).
    pub fn bytes(bytes: impl Into<Arc<[u8]>>, name: impl Into<String>) -> Self {
        Self(Origin::Bytes(bytes.into(), name.into()))
    }

    /// For experiments: any backend of the block layer, such as one larger than a disk.
    #[doc(hidden)]
    pub fn storage(storage: Arc<dyn Storage>, name: impl Into<String>) -> Self {
        Self(Origin::Storage(storage, name.into()))
    }
}

impl<P: AsRef<Path>> From<P> for Input {
    fn from(path: P) -> Self {
        Self::path(path.as_ref())
    }
}
