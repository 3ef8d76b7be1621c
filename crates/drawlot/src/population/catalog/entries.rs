//! The entries that a run has read or made. They go to disk if they are many, and are read again
//! one at a time.

use std::io::Write;
use std::sync::{Arc, Mutex};

use byteorder::{ByteOrder, LE};
use drawlot_blocks::{Offset, Spool};
use drawlot_core::runtime::{Run, lock};

use super::entry::Entry;
use super::file::damaged;
use crate::Result;

/// Before each entry stand its length, and the offset and the length of its header.
const HEAD: usize = 24;

/// Clones share the same entries.
#[derive(Clone)]
pub(crate) struct Entries(Arc<Mutex<Log>>);

struct Log {
    spool: Spool,
    /// The latest header and its offset. The files of a folder mostly have the same one.
    header: Option<(u64, Vec<u8>)>,
}

/// Where an entry is among the [`Entries`].
#[derive(Clone, Copy)]
pub(super) struct EntryAt(u64);

/// One entry with its header. Reading the next into the same one reuses a header that they share.
#[derive(Clone, Default)]
pub(super) struct StoredEntry {
    pub(super) bytes: Vec<u8>,
    pub(super) header: Vec<u8>,
    header_at: Option<u64>,
}

impl StoredEntry {
    pub(super) fn new(bytes: Vec<u8>, header: Vec<u8>) -> Self {
        Self { bytes, header, header_at: None }
    }

    pub(super) fn decode(&self) -> Result<Entry<'_>> {
        Entry::decode(&self.bytes).ok_or_else(|| damaged("an entry makes no sense"))
    }
}

impl Entries {
    pub(crate) fn new(run: &Run) -> Self {
        let spool = Spool::new(&run.io, run.budget.catalog_entries());
        Self(Arc::new(Mutex::new(Log { spool, header: None })))
    }

    pub(super) fn push(&self, entry: &[u8], header: &[u8]) -> Result<EntryAt> {
        let Log { spool, header: latest } = &mut *lock(&self.0);
        let header_at = match latest {
            Some((at, same)) if same == header => *at,
            _ => {
                let at = spool.len();
                spool.write_all(header)?;
                latest.insert((at, header.to_vec())).0
            }
        };
        let at = EntryAt(spool.len());
        let head = [entry.len() as u64, header_at, header.len() as u64];
        spool.write_all(head.map(u64::to_le_bytes).as_flattened())?;
        spool.write_all(entry)?;
        Ok(at)
    }

    pub(super) fn read(&self, EntryAt(at): EntryAt, into: &mut StoredEntry) -> Result<()> {
        let (spool, mut head) = (&lock(&self.0).spool, [0; HEAD]);
        spool.read_at(Offset(at), &mut head)?;
        let [entry_len, header_at, header_len] = [0, 8, 16].map(|at| LE::read_u64(&head[at..]));
        into.bytes.resize(entry_len as usize, 0);
        spool.read_at(Offset(at + HEAD as u64), &mut into.bytes)?;
        // An empty header has the same offset as whatever was written after it.
        if into.header_at.take() != Some(header_at) || into.header.len() as u64 != header_len {
            into.header.resize(header_len as usize, 0);
            spool.read_at(Offset(header_at), &mut into.header)?;
        }
        into.header_at = Some(header_at);
        Ok(())
    }

    pub(super) fn get(&self, at: EntryAt) -> Result<StoredEntry> {
        let mut entry = StoredEntry::default();
        self.read(at, &mut entry).map(|()| entry)
    }
}
