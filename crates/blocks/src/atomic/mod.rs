//! Outputs that appear whole or not at all.

mod destination;
mod parked;
mod settling;
mod staging;
mod undo;

use std::fs::{File, Permissions};
use std::io::{self, Seek, Write};
use std::os::unix::fs::{FileExt, MetadataExt, PermissionsExt, fchown};
use std::path::Path;

use destination::Destination;
pub use parked::ParkedFile;
pub use settling::files_settled;
use staging::Staging;
pub use undo::Undo;

use crate::backends::Upload;
use crate::cancel::CancelCheck;
use crate::error::{failed, with_missing};
use crate::faults::Call;
use crate::spill::SpillFile;
use crate::system::system;
use crate::{Io, Stamp, Traffic, Writer, is_url, shown};

/// A file that takes its name only when it is committed. Dropped before that, it leaves nothing.
///
/// Devices, FIFOs and open descriptors such as `/dev/stdout` cannot be replaced, and are written in
/// place. An object in a store is written to the temporary directory, and uploaded from there.
/// Writes are unbuffered.
#[derive(Debug)]
pub struct AtomicFile {
    writer: Writer<File>,
    delivery: Delivery,
    /// The permissions that it will have.
    mode: u32,
    synced: bool,
    /// A write or a sync has failed, so the contents are unknown. This must be remembered, because
    /// a second sync could succeed.
    poisoned: bool,
}

/// How the bytes reach the destination.
#[derive(Debug)]
enum Delivery {
    /// They are written straight to it.
    InPlace,
    /// They are written to a temporary file in its directory, which then takes its name.
    Rename(Staging),
    /// They are written to a spill file, which is then uploaded.
    Upload(Upload),
}

impl Io {
    /// Starts a file that will replace whatever `path` leads to, and keep its permissions.
    pub fn create(&self, path: &Path, traffic: Traffic) -> io::Result<AtomicFile> {
        let name = shown(path);
        if is_url(path) {
            let upload = self.call(traffic, Call::Change, || self.remote().create(path));
            let upload = upload.map_err(|cause| failed(&name, "create", cause))?;
            let file = SpillFile::create(self)?.into_file()?;
            let writer = Writer { traffic, ..self.writer(file, &name) };
            return Ok(AtomicFile::new(writer, Delivery::Upload(upload), 0));
        }
        let create = || match Destination::of(path)? {
            Destination::InPlace(file) => Ok((file, Delivery::InPlace, 0)),
            Destination::Replace { path, old } => {
                let (file, staging, fresh) = Staging::begin(path)?;
                let mode = old.map_or(Ok(fresh), |old| {
                    // Only root can keep the owner; anyone else becomes it, as with any editor.
                    let _ = fchown(&file, Some(old.uid()), None);
                    change_group(&file, old.mode() & 0o777, Some(old.gid()))
                })?;
                Ok((file, Delivery::Rename(staging), mode))
            }
        };
        let created = self.call(traffic, Call::Change, create);
        let created = created.map_err(|cause| with_missing(cause, "make its folder first"));
        let (file, delivery, mode) = created.map_err(|cause| failed(&name, "create", cause))?;
        let writer = Writer { traffic, waits_if_blocked: true, ..self.writer(file, &name) };
        Ok(AtomicFile::new(writer, delivery, mode))
    }
}

/// Gives `file` the `group` for which `mode` was meant, and returns the mode that is safe to set.
/// If that is not possible, the group and others get only the permissions that both had.
fn change_group(file: &File, mode: u32, group: Option<u32>) -> io::Result<u32> {
    if group == Some(file.metadata()?.gid()) || group.is_some() && fchown(file, None, group).is_ok()
    {
        return Ok(mode);
    }
    let both = mode & (mode >> 3) & 0o7;
    Ok(mode & 0o700 | both << 3 | both)
}

impl AtomicFile {
    fn new(writer: Writer<File>, delivery: Delivery, mode: u32) -> AtomicFile {
        AtomicFile { writer, delivery, mode, synced: false, poisoned: false }
    }

    /// The temporary file that a commit will rename, if the output is delivered that way.
    fn staging(&self) -> Option<&Staging> {
        match &self.delivery {
            Delivery::Rename(staging) => Some(staging),
            Delivery::InPlace | Delivery::Upload(_) => None,
        }
    }

    /// What errors call it.
    pub fn name(&self) -> &str {
        self.writer.name()
    }

    /// The number of bytes written since it was created or restarted.
    pub fn written(&self) -> u64 {
        self.writer.written()
    }

    /// Whether what is written goes straight to the destination.
    pub fn is_in_place(&self) -> bool {
        matches!(self.delivery, Delivery::InPlace)
    }

    /// Limits the permissions so that nobody but the owner has more access than they have to
    /// `source`. If the permissions of `source` are unknown, as a remote object's are, they get
    /// none.
    pub fn restrict_to(&mut self, source: &Stamp) -> io::Result<()> {
        if self.staging().is_some() {
            let mode = source.mode.unwrap_or(0o600);
            let allowed =
                self.writer.call("set its group", |file| change_group(file, mode, source.group))?;
            self.mode &= allowed | 0o700;
            self.synced = false;
        }
        Ok(())
    }

    /// Puts the contents on disk, so that [`AtomicFile::commit`] only has to give the file its
    /// name.
    pub fn sync(&mut self) -> io::Result<()> {
        self.sync_while(&|| Ok(()))
    }

    /// As [`AtomicFile::sync`], but a long upload stops once `check_cancelled` fails.
    pub fn sync_while(&mut self, check_cancelled: CancelCheck<'_>) -> io::Result<()> {
        if self.poisoned {
            return Err(failed(self.name(), "finish", io::Error::other("an earlier write failed")));
        }
        if self.synced {
            return Ok(());
        } else if let Delivery::Upload(upload) = &mut self.delivery {
            self.writer.call("upload", |file| upload.prepare(file, check_cancelled))?;
            self.synced = true;
            return Ok(());
        }
        let mode = self.staging().is_some().then_some(self.mode);
        let result = self.writer.call("sync", |file| {
            let metadata = file.metadata()?;
            match mode {
                Some(mode) if mode != metadata.mode() & 0o777 => {
                    file.set_permissions(Permissions::from_mode(mode))?;
                }
                None if !destination::is_durable(&metadata) => return Ok(()),
                _ => {}
            }
            system().sync(file)
        });
        (self.synced, self.poisoned) = (result.is_ok(), result.is_err());
        result
    }

    /// Syncs the file and gives it its name. After an error the destination is as it was.
    pub fn commit(mut self) -> io::Result<()> {
        self.sync()?;
        match &mut self.delivery {
            Delivery::InPlace => Ok(()),
            Delivery::Rename(staging) => {
                self.writer.call("rename into place", |file| staging.publish(file))
            }
            Delivery::Upload(upload) => self.writer.call("upload", |file| upload.publish(file)),
        }
    }

    /// Writes over the first bytes of a file that is not [written in place](Self::is_in_place).
    #[doc(hidden)]
    pub fn overwrite_front(&mut self, bytes: &[u8]) -> io::Result<()> {
        let result = self.writer.call("write its header", |file| file.write_all_at(bytes, 0));
        (self.synced, self.poisoned) = (false, self.poisoned || result.is_err());
        result
    }

    /// Empties the file. False if that cannot be done, because bytes were written in place.
    pub fn restart(&mut self) -> io::Result<bool> {
        if self.is_in_place() {
            self.poisoned &= self.written() > 0;
            return Ok(self.written() == 0);
        }
        self.poisoned = true;
        self.writer.call("empty", |mut file| file.set_len(0).and_then(|()| file.rewind()))?;
        (self.writer.written, self.synced, self.poisoned) = (0, false, false);
        Ok(true)
    }
}

impl Writer<File> {
    fn call<T>(&self, action: &str, mut call: impl FnMut(&File) -> io::Result<T>) -> io::Result<T> {
        let Writer { io, inner, name, traffic, .. } = self;
        io.call(*traffic, Call::Change, || call(inner)).map_err(|cause| failed(name, action, cause))
    }
}

impl Write for AtomicFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.synced &= bytes.is_empty();
        self.writer.write(bytes).inspect_err(|_| self.poisoned = true)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
