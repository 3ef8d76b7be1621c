//! What a catalog keeps for one file, in place of an index beside it.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use drawlot_blocks::{
    Device, Io, Memory, Offset, Opened, Request, Stamp, Storage, Traffic, is_url, shown,
};

use crate::runtime::Run;
use crate::{Access, Error, ErrorKind, Result};

/// A pack in a store is read in aligned ranges of this size. One of them costs little more than a
/// page does, and holds the indexes of the next files too.
const PACK_WINDOW: u64 = 256 << 10;

/// Enough to open a file without reading it. Only its container knows what the bytes mean.
pub struct CatalogEntry<'a> {
    /// What [`Container::write_index`](super::Container::write_index) returned.
    pub summary: &'a [u8],
    /// Its schema, as it is [stored](super::Schema::stored).
    pub header: &'a [u8],
    pub pages: CatalogPages,
}

/// What [`Container::write_index`](super::Container::write_index) wrote.
#[derive(Clone)]
pub struct CatalogPages {
    /// The catalog's folder.
    pub catalog: Arc<Path>,
    pub place: PagesPlace,
}

#[derive(Clone)]
pub enum PagesPlace {
    /// They are these bytes, once a run of this many zeros is put in at this offset.
    Inline { bytes: Vec<u8>, zeros: usize, zeros_at: usize },
    /// They are this range of this file.
    Packed(PathBuf, Range<u64>),
}

/// Pages that have come with the catalog's table, so that reading them takes no bytes from storage.
struct HeldPages(Memory);

impl Storage for HeldPages {
    fn stamp(&self) -> std::io::Result<Stamp> {
        self.0.stamp()
    }

    fn read_many(&self, requests: &mut [Request<'_>]) -> std::io::Result<()> {
        self.0.read_many(requests)
    }

    fn transferred(&self, _: Range<u64>) -> Range<u64> {
        0..0
    }
}

impl CatalogPages {
    /// The pages as a device. A failure to open them is an error about the index.
    pub fn open(&self, io: &Io) -> Result<Device> {
        let (pack, range) = match &self.place {
            PagesPlace::Packed(pack, range) => (pack, range),
            PagesPlace::Inline { bytes, zeros, zeros_at } => {
                let (front, back) = bytes.split_at(*zeros_at);
                let pages = HeldPages(Memory::new([front, &vec![0; *zeros], back].concat()));
                return Ok(io.device(Arc::new(pages), &shown(&self.catalog), Traffic::Index));
            }
        };
        let device = match io.open(pack, Traffic::Index).map_err(Error::from) {
            Ok(Opened::Device(device)) => device,
            Ok(Opened::Stream(_)) => {
                return Err(Error::index("has a pack that is no regular file"));
            }
            Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
            Err(error) => return Err(super::index_file::unreadable(error)),
        };
        if is_url(pack) && range.end - range.start <= PACK_WINDOW {
            let window =
                range.start / PACK_WINDOW * PACK_WINDOW..range.end.next_multiple_of(PACK_WINDOW);
            io.expect(&[(pack, std::slice::from_ref(&window))]);
        }
        Ok(device.slice(Offset(range.start)..Offset(range.end)))
    }

    /// Warns that the pages of the file called `name` could not be opened, or returns the error if the
    /// run cannot do without them. An update removes the packs that it has replaced, even while others
    /// read the old table. The file's count still holds, so the caller can read it without its pages.
    pub fn pass_over(&self, run: &Run, name: &str, error: Error) -> Result<()> {
        if error.kind() != ErrorKind::Index || run.settings.access == Access::Index {
            return Err(error);
        }
        super::index_file::warn_of_bad_index(run, name, self.error_about(error));
        Ok(())
    }

    /// An error that says what is wrong with the catalog: `problem` follows its name.
    pub fn error_about(&self, problem: impl std::fmt::Display) -> Error {
        Error::index(format!("the catalog {} {problem}", shown(&self.catalog)))
    }
}
