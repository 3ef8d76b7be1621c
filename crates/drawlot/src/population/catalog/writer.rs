//! Writes a catalog's files. Each appears whole, and none is ever changed in place.

use std::hash::{BuildHasher, RandomState};
use std::io::{self, BufWriter, Read};
use std::path::Path;
use std::time::{Duration, Instant};

use drawlot_blocks::{AtomicFile, Offset, Spool, Stamp};
use drawlot_core::runtime::Run;
use drawlot_core::source::index_file;

use super::entries::{Entries, EntryAt, StoredEntry};
use super::entry::{Entry, Pages};
use super::file::EntryWriter;
use super::location::Location;
use crate::Result;

/// A pack is sealed once it has this many entries, or has been open for a tenth of the time so far,
/// within these limits. That is the most work that a killed build loses.
const MOST_ENTRIES: usize = 4096;
const SHORTEST_TIME: Duration = Duration::from_secs(1);
const LONGEST_TIME: Duration = Duration::from_secs(60);

/// The index of one file, before it has a place in a pack.
pub(super) struct Indexed {
    pub(super) name: Vec<u8>,
    pub(super) stamp: Stamp,
    pub(super) summary: Vec<u8>,
    pub(super) header: Vec<u8>,
    pub(super) pages: Spool,
}

/// Collects indexed files in packs.
pub(super) struct Packer<'a> {
    run: &'a Run,
    location: Location,
    /// Nobody gets more access to the catalog than this stamp gives.
    access: Stamp,
    entries: Entries,
    /// The pack that is being filled: its number, its file, and the bytes of its pages.
    pack: Option<(u64, BufWriter<AtomicFile>, u64)>,
    /// The entries that no sealed pack has yet.
    unsealed: Vec<EntryAt>,
    started: Instant,
    last_sealed: Instant,
    /// The numbers of the packs that have been sealed.
    pub(super) sealed: Vec<u64>,
}

impl<'a> Packer<'a> {
    pub(super) fn new(run: &'a Run, location: Location, access: Stamp, entries: Entries) -> Self {
        let (started, unsealed, sealed) = (Instant::now(), Vec::new(), Vec::new());
        Self {
            run,
            location,
            access,
            entries,
            pack: None,
            unsealed,
            started,
            last_sealed: started,
            sealed,
        }
    }

    fn create(&self, path: &Path) -> Result<BufWriter<AtomicFile>> {
        let file = index_file::create(&self.run.io, (Some(&self.location.0), path), &self.access)?;
        Ok(BufWriter::with_capacity(256 << 10, file))
    }

    /// Starts a pack unless one is open. A place that cannot be written then shows before any work.
    pub(super) fn open_pack(&mut self) -> Result<&mut (u64, BufWriter<AtomicFile>, u64)> {
        Ok(match self.pack.take() {
            Some(pack) => self.pack.insert(pack),
            None => {
                let number = RandomState::new().hash_one(Instant::now());
                let file = self.create(&self.location.pack(number))?;
                self.pack.insert((number, file, 0))
            }
        })
    }

    /// The number of the pack that is being filled, which has no name yet.
    pub(super) fn open_number(&self) -> Option<u64> {
        self.pack.as_ref().map(|(number, ..)| *number)
    }

    pub(super) fn add(&mut self, file: Indexed) -> Result<EntryAt> {
        let pages = match file.pages.as_slice().and_then(Pages::inline) {
            Some(inline) => inline,
            None => self.pack_pages(file.pages.reader(Offset(0)..Offset(file.pages.len())))?,
        };
        let entry =
            Entry { name: &file.name, state: file.stamp.into(), summary: &file.summary, pages };
        self.add_entry(entry, &file.header)
    }

    /// Copies pages into the open pack, and says where they are.
    pub(super) fn pack_pages(&mut self, mut pages: impl Read) -> Result<Pages<'static>> {
        let (pack, file, end) = self.open_pack()?;
        match io::copy(&mut pages, file) {
            Ok(len) => {
                Ok(Pages::Packed { pack: *pack, start: std::mem::replace(end, *end + len), len })
            }
            Err(error) => {
                // What the pack holds now is unknown, so it must never be sealed.
                (self.pack, self.unsealed) = (None, Vec::new());
                Err(error.into())
            }
        }
    }

    pub(super) fn add_entry(&mut self, entry: Entry<'_>, header: &[u8]) -> Result<EntryAt> {
        let at = self.entries.push(&entry.encode(), header)?;
        self.unsealed.push(at);
        let time = (self.started.elapsed() / 10).clamp(SHORTEST_TIME, LONGEST_TIME);
        if self.unsealed.len() >= MOST_ENTRIES || self.last_sealed.elapsed() >= time {
            self.seal()?;
        }
        Ok(at)
    }

    /// Gives the open pack its entries and its name, so that its work is safe.
    pub(super) fn seal(&mut self) -> Result<()> {
        if self.unsealed.is_empty() {
            return Ok(());
        }
        self.open_pack()?;
        let (entries, pack) = (std::mem::take(&mut self.unsealed), self.pack.take());
        if let Some((number, file, start)) = pack {
            self.commit(file, start, entries)?;
            self.sealed.push(number);
        }
        self.last_sealed = Instant::now();
        Ok(())
    }

    /// Replaces the table with one of these entries. Returns its size.
    pub(super) fn write_table(
        &mut self,
        entries: impl IntoIterator<Item = EntryAt>,
    ) -> Result<u64> {
        // A pack with no pages would only repeat what the table is about to say.
        if self.pack.as_ref().is_some_and(|(_, _, pages)| *pages > 0) {
            self.seal()?;
        }
        self.commit(self.create(&self.location.table())?, 0, entries)
    }

    fn commit(
        &self,
        mut file: BufWriter<AtomicFile>,
        start: u64,
        entries: impl IntoIterator<Item = EntryAt>,
    ) -> Result<u64> {
        let (mut writer, mut stored) = (EntryWriter::new(&mut file, start), StoredEntry::default());
        for at in entries {
            self.entries.read(at, &mut stored)?;
            writer.put(&stored.bytes, &stored.header)?;
        }
        writer.finish()?;
        let file = file.into_inner().map_err(io::IntoInnerError::into_error)?;
        let size = file.written();
        file.commit()?;
        Ok(size)
    }
}
