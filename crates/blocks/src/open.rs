//! Opening an input, and telling what kind it is.

use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::{FileExt, FileTypeExt, MetadataExt};
use std::os::unix::net::UnixStream;
use std::path::Path;

use crate::backends::{RemoteInput, stamp_of};
use crate::device::Origin;
use crate::error::{failed, with_missing};
use crate::faults::Call;
use crate::system::system;
use crate::{Device, Io, Listed, Stamp, Stream, Traffic, check_scheme, is_url, shown};

/// An input that has been opened.
#[derive(Debug)]
pub enum Opened {
    /// A regular file, a block device, or a URL that can be read in ranges.
    Device(Device),
    /// A FIFO, a character device, a socket, a file that reports a false size, or a URL whose
    /// server ignores ranges.
    Stream(Stream),
}

impl Io {
    /// Opens `path` for reading, with its reads counted as `traffic`.
    pub fn open(&self, path: &Path, traffic: Traffic) -> io::Result<Opened> {
        let name = shown(path);
        if is_url(path) {
            let opened = self.call(traffic, Call::Inspect, || self.remote().open(path));
            return Ok(match opened.map_err(|cause| failed(&name, "open", cause))? {
                RemoteInput::Seekable(storage, stamp) => {
                    Opened::Device(Device::new(self, storage, &name, stamp, traffic, Origin::Input))
                }
                RemoteInput::Sequential(reader, stamp) => {
                    Opened::Stream(self.remote_stream(reader, stamp, &name, traffic))
                }
            });
        }
        let file = self.call(traffic, Call::Inspect, || open_file(path));
        let file = file.map_err(|cause| match path.is_symlink() {
            true => with_missing(cause, "it is a link, and what it points to is missing"),
            false => cause,
        });
        let file = file.map_err(|cause| failed(&name, "open", cause))?;

        let examined = self.call(traffic, Call::Inspect, || {
            let metadata = file.metadata()?;
            Ok((stamp_of(&file, &metadata)?, metadata))
        });
        let (stamp, metadata) = examined.map_err(|cause| failed(&name, "get its size", cause))?;
        if metadata.is_dir() {
            return Err(failed(&name, "read", ErrorKind::IsADirectory.into()));
        }
        if !is_seekable(&file, &metadata) {
            return Ok(Opened::Stream(self.file_stream(file, stamp, &name, traffic)));
        }
        let storage = self.backend().attach(file, stamp.len);
        let storage = storage.map_err(|cause| failed(&name, "open", cause))?;
        Ok(Opened::Device(Device::new(self, storage, &name, stamp, traffic, Origin::Input)))
    }

    /// The state of whatever `path` leads to, without opening it.
    pub fn stamp(&self, path: &Path, traffic: Traffic) -> io::Result<Stamp> {
        let stamp = self.call(traffic, Call::Inspect, || match is_url(path) {
            true => self.remote().stamp(path),
            false => check_scheme(path).and_then(|()| Ok(Stamp::from(&system().metadata(path)?))),
        });
        stamp.map_err(|cause| failed(shown(path), "examine", cause))
    }

    /// The ETag of an object that the run has listed or opened, or its date if the server gives no ETag.
    #[doc(hidden)]
    pub fn known_tag(&self, url: &Path) -> Option<String> {
        is_url(url).then(|| self.remote().known_tag(url))?
    }

    /// Every object below the prefix that `url` names, in byte order; `None` if it names one object
    /// or is no URL. From then on, the run knows which objects exist below that prefix without a
    /// request.
    pub fn list(&self, url: &Path) -> io::Result<Option<Vec<Listed>>> {
        self.list_if(url, &mut |_, _| true)
    }

    /// As [`list`](Self::list), but it ends after the first page of objects unless `wants_all` returns true. That
    /// is given the page, and whether it is the last.
    #[doc(hidden)]
    pub fn list_if(
        &self,
        url: &Path,
        wants_all: &mut dyn FnMut(&[Listed], bool) -> bool,
    ) -> io::Result<Option<Vec<Listed>>> {
        if !is_url(url) {
            return Ok(None);
        }
        let listed =
            self.call(Traffic::Check, Call::Inspect, || self.remote().list(url, wants_all));
        listed.map_err(|cause| failed(shown(url), "open", cause))
    }

    /// Announces ranges of objects that are about to be read, so that all of them are requested at
    /// once. It does nothing for an object that the run has neither listed nor opened.
    pub fn expect(&self, reads: &[(&Path, &[Range<u64>])]) {
        self.remote().expect(reads);
    }

    /// Lets read-ahead hold this many bytes beyond its own share, until the next call.
    #[doc(hidden)]
    pub fn lend_network_memory(&self, bytes: u64) {
        self.remote().lend_memory(bytes);
    }
}

fn open_file(path: &Path) -> io::Result<File> {
    check_scheme(path)?;
    let refusal = match File::open(path) {
        Err(refusal) if refusal.kind() != ErrorKind::NotFound => refusal,
        outcome => return outcome,
    };
    // A socket cannot be opened by name, not even as /dev/stdin.
    match fs::metadata(path) {
        Ok(socket) if socket.file_type().is_socket() => {
            let stdin = io::stdin().as_fd().try_clone_to_owned().map(File::from);
            let same = |other: Metadata| (other.dev(), other.ino()) == (socket.dev(), socket.ino());
            match stdin {
                Ok(stdin) if stdin.metadata().is_ok_and(same) => Ok(stdin),
                _ => Ok(OwnedFd::from(UnixStream::connect(path)?).into()),
            }
        }
        _ => Err(refusal),
    }
}

fn is_seekable(file: &File, metadata: &Metadata) -> bool {
    if !metadata.is_file() {
        return metadata.file_type().is_block_device() && system().seeks_in_block_devices();
    }
    if metadata.blocks() == 0 && system().is_on_pseudo_file_system(file) {
        return false;
    }
    // Any file system may report a size of 0 for a file that has contents, so try to read a byte.
    // If there is one, ask for the size again: an ordinary file may just have grown.
    metadata.len() > 0
        || match file.read_at(&mut [0], 0) {
            Ok(0) => true,
            Ok(_) => file.metadata().is_ok_and(|now| now.len() > 0),
            Err(_) => false,
        }
}

/// How many files and sockets this process may have open at once.
pub fn most_descriptors() -> usize {
    let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
    let limit = limit.and_then(|limit| limit.try_into().ok()).unwrap_or(usize::MAX);
    limit.min(system().most_descriptors())
}
