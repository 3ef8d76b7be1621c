//! Finished outputs that wait for their commit without a descriptor, so that there can be any number.

use std::fs::File;
use std::io;
use std::path::PathBuf;

use tempfile::TempPath;

use super::settling::Unsettled;
use super::staging::{directory_of, name_temporarily};
use super::{AtomicFile, Delivery};
use crate::error::failed;
use crate::faults::Call;
use crate::writer::Writer;

/// An [`AtomicFile`] that is on disk under a hidden name. Dropped, it leaves nothing.
#[derive(Debug)]
pub struct ParkedFile {
    writer: Writer<()>,
    delivery: Delivery,
    mode: u32,
    path: PathBuf,
    /// The name of the spill file of an upload.
    _spill: Option<TempPath>,
    _unsettled: Unsettled,
}

impl<W> Writer<W> {
    fn with_inner<V>(self, inner: V) -> Writer<V> {
        let Self { io, name, traffic, written, waits_if_blocked, .. } = self;
        Writer { io, inner, name, traffic, written, waits_if_blocked }
    }
}

impl AtomicFile {
    /// Syncs the file and closes it. It must not be [in place](Self::is_in_place).
    pub fn park(mut self) -> io::Result<ParkedFile> {
        self.sync()?;
        let Self { writer, mut delivery, mode, .. } = self;
        let name_in = |dir| writer.call("close", |file| name_temporarily(file, dir));
        let (path, _spill) = match &mut delivery {
            Delivery::InPlace => {
                return Err(failed(writer.name(), "close", io::ErrorKind::Unsupported.into()));
            }
            Delivery::Upload(_) => {
                name_in(writer.io.temp_dir()).map(|spill| (spill.to_path_buf(), Some(spill)))?
            }
            Delivery::Rename(staging) => {
                let hidden = staging
                    .hidden
                    .take()
                    .map_or_else(|| name_in(directory_of(&staging.destination)), Ok)?;
                (staging.hidden.insert(hidden).to_path_buf(), None)
            }
        };
        Ok(ParkedFile {
            writer: writer.with_inner(()),
            delivery,
            mode,
            path,
            _spill,
            _unsettled: Unsettled,
        })
    }
}

impl ParkedFile {
    /// Whether it goes to a store.
    pub fn is_upload(&self) -> bool {
        matches!(self.delivery, Delivery::Upload(_))
    }

    /// The file, which can then be committed, but not written.
    pub fn reopen(self) -> io::Result<AtomicFile> {
        let Self { writer, delivery, mode, path, _spill, _unsettled } = self;
        let opened = writer.io.call(writer.traffic, Call::Inspect, || File::open(&path));
        let file = opened.map_err(|cause| failed(writer.name(), "open", cause))?;
        Ok(AtomicFile { synced: true, ..AtomicFile::new(writer.with_inner(file), delivery, mode) })
    }
}
