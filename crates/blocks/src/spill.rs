//! The temporary file under spools, sorters and anything else that outgrows memory.

use std::fs::{File, Permissions};
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::sync::Arc;

use crate::backends::Pread;
use crate::counts::blocks_overlapped;
use crate::device::Origin;
use crate::error::{Failure, failed};
use crate::faults::Call;
use crate::system::system;
use crate::{Device, Io, Offset, Request, Stamp, Traffic};

/// A private, counted file that has no name, so that nothing outlives the process.
#[derive(Debug)]
pub struct SpillFile {
    io: Io,
    storage: Pread,
    name: String,
    len: u64,
}

impl SpillFile {
    /// An empty file in the run's temporary directory.
    pub fn create(io: &Io) -> io::Result<SpillFile> {
        let dir = io.temp_dir();
        let name = format!("spill file in {}", dir.display());
        let create = || -> io::Result<File> {
            let file = tempfile::tempfile_in(dir)?;
            // An unnamed file starts with the umask's mode. File systems without modes refuse.
            let _ = file.set_permissions(Permissions::from_mode(0o600));
            Ok(file)
        };
        match io.call(Traffic::Spill, Call::Change, create) {
            Ok(file) => Ok(SpillFile { io: io.clone(), storage: Pread::new(file), name, len: 0 }),
            Err(cause) => Err(with_advice(failed(name, "create", cause))),
        }
    }

    pub(crate) fn into_file(self) -> io::Result<File> {
        self.storage.file().try_clone()
    }

    pub(crate) fn len(&self) -> u64 {
        self.len
    }

    /// Makes it `len` bytes long. What is added reads as zeros, and takes no space until written.
    pub fn set_len(&mut self, len: u64) -> io::Result<()> {
        let resize = || self.storage.file().set_len(len);
        self.io.call(Traffic::Spill, Call::Change, resize).map_err(|cause| {
            with_advice(failed(&self.name, format_args!("grow to {len} bytes"), cause))
        })?;
        self.len = len;
        Ok(())
    }

    /// Adds all of `bytes`. After an error the file is as long as it was before.
    pub(crate) fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.write_at(Offset(self.len), bytes)
    }

    /// Writes all of `bytes` at `offset`.
    pub fn write_at(&mut self, offset: Offset, bytes: &[u8]) -> io::Result<()> {
        self.write_from_any_thread(offset, bytes)?;
        self.len = self.len.max(offset.0 + bytes.len() as u64);
        Ok(())
    }

    /// As [`write_at`](Self::write_at), for a caller that keeps track of the file's length itself.
    #[doc(hidden)]
    pub fn write_from_any_thread(&self, Offset(offset): Offset, bytes: &[u8]) -> io::Result<()> {
        let (file, len) = (self.storage.file(), bytes.len() as u64);
        let write = |done, part: &[u8]| file.write_at(part, offset + done);
        self.io.write_all(Traffic::Spill, bytes, write).map_err(|cause| {
            let action = format_args!("write {len} bytes at offset {offset}");
            with_advice(failed(&self.name, action, cause))
        })?;
        self.io.counters().spilled(blocks_overlapped(Offset(offset), len, self.io.block_size()));

        Ok(())
    }

    /// Fills `buf` with the bytes at `offset`.
    pub fn read_at(&self, offset: Offset, buf: &mut [u8]) -> io::Result<()> {
        self.io.fetch(&self.storage, &self.name, Traffic::Spill, &mut [Request { offset, buf }])
    }

    /// Sets the disk to work on bytes that will soon be read.
    #[doc(hidden)]
    pub fn will_read(&self, bytes: Range<Offset>) {
        system().will_read(self.storage.file(), bytes);
    }

    /// Gives back the disk and the cache that hold `bytes`, which are not needed again. Where the
    /// system cannot do that, they stay until the file is closed.
    #[doc(hidden)]
    pub fn release(&self, bytes: Range<u64>) {
        system().punch_hole(self.storage.file(), bytes);
    }

    pub(crate) fn into_device(self, name: &str) -> Device {
        let (storage, stamp) = (Arc::new(self.storage), Stamp::new(self.len, 0));
        Device::new(&self.io, storage, name, stamp, Traffic::Spill, Origin::Spilled)
    }
}

/// Adds to an error what the user can do about it.
fn with_advice(error: io::Error) -> io::Error {
    let advice = match error.kind() {
        ErrorKind::StorageFull | ErrorKind::QuotaExceeded => "free some space there, or choose",
        _ => "choose",
    };
    Failure::new(format!("{error}; {advice} another directory with --temp-dir"), error).into()
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::MetadataExt;

    use super::*;

    #[test]
    fn a_spill_file_is_private_and_has_no_name() {
        let spill = SpillFile::create(&Io::default()).unwrap();
        let metadata = spill.storage.file().metadata().unwrap();
        assert_eq!((metadata.mode() & 0o777, metadata.nlink()), (0o600, 0));
    }

    #[test]
    fn releasing_bytes_gives_their_room_back_and_keeps_the_others() {
        const MIB: u64 = 1 << 20;
        let mut spill = SpillFile::create(&Io::default()).unwrap();
        spill.append(&vec![7; 6 * MIB as usize]).unwrap();
        spill.release(2 * MIB..4 * MIB);
        let has_shrunk = spill.storage.file().metadata().unwrap().blocks() * 512 < 5 * MIB;
        assert!(has_shrunk || !system().is_linux());
        for at in [2 * MIB - 1, 4 * MIB] {
            let mut byte = [0];
            spill.read_at(Offset(at), &mut byte).unwrap();
            assert_eq!(byte, [7]);
        }
    }
}
