//! The ways to read a file, one to a module.

#[cfg(target_os = "linux")]
mod direct;
mod file;
mod memory;
mod mmap;
mod pending_read;
mod pread;
mod read_threads;
#[cfg_attr(not(feature = "remote"), path = "no_remote.rs")]
mod remote;
mod remote_input;
#[cfg(target_os = "linux")]
mod uring;
mod virtual_file;

use std::fs::File;
use std::str::FromStr;
use std::sync::Arc;
use std::{fmt, io};

pub(crate) use file::stamp_of;
pub use memory::Memory;
pub(crate) use memory::copy_from;
pub(crate) use pread::Pread;
pub(crate) use remote::{Remote, Upload};
pub use remote_input::Listed;
pub(crate) use remote_input::RemoteInput;
pub use virtual_file::Virtual;

use crate::Storage;

/// How files are read. Every choice gives the same bytes, and counts the same blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Backend {
    /// The fastest that the system allows.
    #[default]
    Auto,
    /// Positional reads, with threads to wait for those that are not cached.
    Pread,
    /// io_uring for what is not cached. Where that is refused, the same as `Pread`.
    Uring,
    /// Past the page cache, with `O_DIRECT`. Linux only.
    Direct,
    /// A memory map. A file cut short in the middle of a read raises `SIGBUS`.
    Mmap,
}

impl Backend {
    /// Every backend.
    pub const ALL: &'static [Backend] =
        &[Backend::Auto, Backend::Pread, Backend::Uring, Backend::Direct, Backend::Mmap];

    /// Its name on the command line.
    pub const fn name(self) -> &'static str {
        match self {
            Backend::Auto => "auto",
            Backend::Pread => "pread",
            Backend::Uring => "uring",
            Backend::Direct => "direct",
            Backend::Mmap => "mmap",
        }
    }

    pub(crate) fn attach(self, file: File, len: u64) -> io::Result<Arc<dyn Storage>> {
        Ok(match self {
            #[cfg(target_os = "linux")]
            Backend::Auto | Backend::Uring if crate::system::system().is_linux() => {
                Arc::new(uring::Uring::new(file))
            }
            #[cfg(target_os = "linux")]
            Backend::Direct if crate::system::system().is_linux() => {
                Arc::new(direct::Direct::new(file)?)
            }
            Backend::Direct => {
                let message = "direct I/O needs Linux; use --io auto";
                return Err(io::Error::new(io::ErrorKind::Unsupported, message));
            }
            Backend::Mmap => Arc::new(mmap::Mapped::new(file, len)?),
            _ => Arc::new(Pread::new(file)),
        })
    }
}

impl fmt::Display for Backend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Backend {
    type Err = ParseBackendError;

    fn from_str(name: &str) -> Result<Backend, ParseBackendError> {
        let found = Backend::ALL.iter().find(|backend| backend.name() == name);
        found.copied().ok_or_else(|| ParseBackendError(name.to_owned()))
    }
}

/// Text that names no [`Backend`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ParseBackendError(String);

impl fmt::Display for ParseBackendError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let known: Vec<_> = Backend::ALL.iter().map(|backend| backend.name()).collect();
        write!(f, "no I/O backend is called {:?}; choose from {}", self.0, known.join(", "))
    }
}

impl std::error::Error for ParseBackendError {}
