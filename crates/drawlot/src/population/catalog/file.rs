//! The one layout of a catalog's files: pages, then entries, then a trailer. A pack has all three.
//! The table has no pages.

use std::io::{BufReader, Read, Write};

use byteorder::{ByteOrder, LE, ReadBytesExt};
use drawlot_blocks::{Device, Offset, Pattern};
use xxhash_rust::xxh3::Xxh3Default;

use super::entry::Entry;
use crate::{Error, Result};

const MAGIC: &[u8; 8] = b"DLXcatal";
const VERSION: u32 = 1;
/// Where the entries start, the checksum, the version and the magic.
const TRAILER: usize = 28;
/// This stands for the length of a header that is the same as the previous entry's.
const SAME_HEADER: u32 = u32::MAX;
/// No entry is longer, whatever its file.
const LONGEST_ENTRY: u32 = 1 << 20;

pub(super) fn damaged(what: &str) -> Error {
    Error::index(format!("is damaged ({what})"))
}

/// Writes the entries and the trailer, after `start` bytes of pages.
pub(super) struct EntryWriter<W> {
    out: W,
    start: u64,
    hash: Xxh3Default,
    header: Option<Vec<u8>>,
}

impl<W: Write> EntryWriter<W> {
    pub(super) fn new(out: W, start: u64) -> Self {
        Self { out, start, hash: Xxh3Default::new(), header: None }
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.hash.update(bytes);
        Ok(self.out.write_all(bytes)?)
    }

    pub(super) fn put(&mut self, entry: &[u8], header: &[u8]) -> Result<()> {
        let is_same = self.header.as_deref() == Some(header);
        let header_len = u32::try_from(header.len()).ok().filter(|&len| len != SAME_HEADER);
        let header_len =
            header_len.ok_or_else(|| Error::limit("a catalog holds no header of 4GiB"))?;
        self.write(&(entry.len() as u32).to_le_bytes())?;
        self.write(&if is_same { SAME_HEADER } else { header_len }.to_le_bytes())?;
        self.write(entry)?;
        if !is_same {
            self.write(header)?;
            self.header = Some(header.to_vec());
        }
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<()> {
        self.write(&self.start.to_le_bytes())?;
        let end = [&self.hash.digest().to_le_bytes()[..], &VERSION.to_le_bytes(), MAGIC].concat();
        self.out.write_all(&end)?;
        Ok(self.out.flush()?)
    }
}

/// Shows `visit` each entry, with its bytes and its header. They are checked against the checksum
/// only at the end, so nothing that `visit` has seen may be used unless this succeeds.
pub(super) fn read_entries(
    file: &Device,
    longest_header: usize,
    mut visit: impl FnMut(Entry<'_>, &[u8], &[u8]) -> Result<()>,
) -> Result<()> {
    let end = file.len().checked_sub(TRAILER as u64).ok_or_else(|| damaged("it is cut short"))?;
    let mut trailer = [0; TRAILER];
    file.read_at(Offset(end), &mut trailer)?;
    match LE::read_u32(&trailer[16..]) {
        _ if !trailer.ends_with(MAGIC) => return Err(damaged("it is cut short, or is no catalog")),
        0 => return Err(damaged("it has no version")),
        1..=VERSION => {}
        later => return Err(Error::index(format!("is of a later version ({later})"))),
    }
    let senseless = || damaged("an entry makes no sense");
    let mut left = end.checked_sub(LE::read_u64(&trailer)).ok_or_else(senseless)?;
    file.advise(Pattern::Sequential);
    let capacity = left.min(256 << 10) as usize;
    let mut reader =
        BufReader::with_capacity(capacity, file.reader(Offset(end - left)..Offset(end)));
    let (mut hash, mut entry, mut header) = (Xxh3Default::new(), Vec::new(), None::<Vec<u8>>);
    while left > 0 {
        left = left.checked_sub(8).ok_or_else(senseless)?;
        let (entry_len, header_len) = (reader.read_u32::<LE>()?, reader.read_u32::<LE>()?);
        hash.update([entry_len, header_len].map(u32::to_le_bytes).as_flattened());
        let new_header = if header_len == SAME_HEADER { 0 } else { header_len };
        let rest = left.checked_sub(u64::from(entry_len) + u64::from(new_header));
        left = rest.filter(|_| entry_len <= LONGEST_ENTRY).ok_or_else(senseless)?;
        if new_header as usize > longest_header {
            return Err(Error::index("has a header that is too long for this --memory"));
        }
        let mut read = |bytes: &mut Vec<u8>, len: u32| {
            bytes.resize(len as usize, 0);
            reader.read_exact(bytes).map(|()| hash.update(bytes))
        };
        read(&mut entry, entry_len)?;
        if header_len != SAME_HEADER {
            read(header.get_or_insert_default(), header_len)?;
        }
        let (decoded, header) =
            Entry::decode(&entry).zip(header.as_deref()).ok_or_else(senseless)?;
        visit(decoded, &entry, header)?;
    }
    hash.update(&trailer[..8]);
    if hash.digest() == LE::read_u64(&trailer[8..]) {
        Ok(())
    } else {
        Err(damaged("it fails its checksum"))
    }
}
