//! Where records come from, as the caller names it.

use std::fmt;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use drawlot_blocks::{Storage, respell, shown};
use drawlot_core::source::Origin;

/// Where records come from. Paths convert into it.
pub struct Input(pub(crate) Origin);

impl Input {
    /// A file, a FIFO or a block device; or a directory, which stands for the files below it.
    ///
    /// With the `remote` feature it may be a URL: an object or a prefix under `s3://`, `s3a://`,
    /// `gs://`, `az://` or `abfss://`, or a file under `https://` or `http://`. A `file://` URL
    /// stands for its path.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self(Origin::Path(respell(path.into())))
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

    /// What messages call it.
    pub(crate) fn name(&self) -> String {
        match &self.0 {
            Origin::Path(path) => shown(path).into_owned(),
            Origin::Stdin => "standard input".into(),
            Origin::Reader(_, name) | Origin::Bytes(_, name) | Origin::Storage(_, name) => {
                name.into()
            }
        }
    }

    pub(crate) fn into_path(self) -> Option<PathBuf> {
        if let Origin::Path(path) = self.0 { Some(path) } else { None }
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

impl fmt::Debug for Input {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Input").field(&self.name()).finish()
    }
}

/// One path or [`Input`], or an array, slice or vector of them.
///
/// Iterators must be collected first: a `&Path` is one too, over its components.
pub trait Inputs {
    /// The inputs, in order.
    fn into_inputs(self) -> Vec<Input>;
}

macro_rules! single {
    ($($one:ty),*) => {$(
        impl Inputs for $one {
            fn into_inputs(self) -> Vec<Input> {
                vec![self.into()]
            }
        }
    )*};
}

single!(Input, &str, String, &String, &Path, PathBuf, &PathBuf);

impl<T: Into<Input>> Inputs for Vec<T> {
    fn into_inputs(self) -> Vec<Input> {
        self.into_iter().map(Into::into).collect()
    }
}

impl<T: Into<Input>, const N: usize> Inputs for [T; N] {
    fn into_inputs(self) -> Vec<Input> {
        Vec::from(self).into_inputs()
    }
}

impl<P: AsRef<Path>> Inputs for &[P] {
    fn into_inputs(self) -> Vec<Input> {
        self.iter().map(Input::from).collect()
    }
}

impl<P: AsRef<Path>> Inputs for &Vec<P> {
    fn into_inputs(self) -> Vec<Input> {
        self.as_slice().into_inputs()
    }
}
