//! The calls that a system may offer, and what is done where it lacks one.

use std::fs::{self, File, Metadata};
use std::io;
use std::ops::Range;
use std::os::fd::AsFd;
use std::path::Path;

use memmap2::MmapMut;

use crate::{Offset, Pattern};

/// Any Unix system, such as macOS.
pub(super) struct Portable;

impl System for Portable {}

/// Each method's default is its fallback. Those that return nothing are hints, and may do nothing.
pub(crate) trait System {
    /// Whether there are io_uring and direct I/O.
    #[cfg_attr(not(any(test, target_os = "linux")), expect(dead_code))]
    fn is_linux(&self) -> bool {
        false
    }

    /// The most open files that can be counted on, whatever the limit says.
    fn most_descriptors(&self) -> usize {
        crate::process::OPEN_MAX
    }

    /// Whether a seek to the end of a block device gives its size. If not, it is read as a stream.
    fn seeks_in_block_devices(&self) -> bool {
        false
    }

    /// What a path leads to. On macOS that of a standard stream has the device number of `/dev`, and
    /// so would never pass for the file that the stream is redirected to.
    fn metadata(&self, path: &Path) -> io::Result<Metadata> {
        let stream = match path.to_str() {
            Some("/dev/stdin" | "/dev/fd/0") => io::stdin().as_fd().try_clone_to_owned(),
            Some("/dev/stdout" | "/dev/fd/1") => io::stdout().as_fd().try_clone_to_owned(),
            Some("/dev/stderr" | "/dev/fd/2") => io::stderr().as_fd().try_clone_to_owned(),
            _ => return fs::metadata(path),
        };
        File::from(stream?).metadata()
    }

    /// Whether the kernel makes up the file's contents as they are read, so that its size means nothing.
    fn is_on_pseudo_file_system(&self, _file: &File) -> bool {
        false
    }

    /// Whether the files in a directory take memory, and not disk.
    fn is_in_memory(&self, _dir: &str) -> bool {
        false
    }

    /// `None` if that is not known.
    fn is_rotating_disk(&self, _file: &File) -> Option<bool> {
        None
    }

    /// Turns read-ahead off or on.
    fn advise(&self, _file: &File, _pattern: Pattern) {}

    /// Starts to bring bytes into the cache.
    fn will_read(&self, _file: &File, _bytes: Range<Offset>) {}

    /// Reads what the cache holds. It fails with `WouldBlock` if that is nothing.
    fn read_if_cached(&self, _file: &File, _buf: &mut [u8], _offset: u64) -> io::Result<usize> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Gives back the disk and the cache that hold some bytes.
    fn punch_hole(&self, _file: &File, _bytes: Range<u64>) {}

    /// Enlarges a file if it is a pipe, which saves context switches between its two ends.
    fn enlarge_pipe(&self, _file: &File) {}

    /// Asks for huge pages under a part of a map.
    fn prefer_huge_pages(&self, _map: &MmapMut, _start: usize, _len: usize) {}

    /// A file in a directory that has no name until [`link_unnamed`](Self::link_unnamed) gives it one.
    fn create_unnamed(&self, _dir: &Path) -> Option<File> {
        None
    }

    fn link_unnamed(&self, _file: &File, _name: &Path) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Puts a file's contents on disk. On macOS `sync_all` flushes the drive's own cache too, which
    /// some file systems refuse, such as SMB. Those take a plain `fsync`.
    fn sync(&self, file: &File) -> io::Result<()> {
        use rustix::io::Errno;
        file.sync_all().or_else(|error| match Errno::from_io_error(&error) {
            Some(Errno::NOTSUP | Errno::NOTTY | Errno::INVAL) => Ok(rustix::fs::fsync(file)?),
            _ => Err(error),
        })
    }
}
