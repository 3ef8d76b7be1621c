//! Opens the body of a page, and makes the checks that are due once it has been read.

use std::io::Read;

use drawlot_core::codec::USUAL_HEADER;
use drawlot_core::runtime::Run;
use drawlot_core::{ErrorKind, Result};

use super::codec::{Codec, FragmentLog, SMALL_PAGE};
use super::decoded::{Decoded, Decompress};
use super::dictionary::Dictionary;
use super::levels::{self, Levels};
use super::memory::PageMemory;
use super::stored::{Section, Stored};
use super::values::{self, Context, DictionaryUse, Plain, Values};
use crate::damage::damaged;
use crate::metadata::{Encoding, PageHeader, PageKind};
use crate::spill::SharedSpill;
use crate::table::Leaf;

/// How much of a page is read beyond what is used of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Depth {
    /// Nothing. That suits a count of its rows, which is checked against the footer.
    Glance,
    /// Enough to check any checksum that it has.
    Checksums,
    /// All of it.
    Whole,
}

/// A page whose header has been read.
#[derive(Clone, Copy)]
pub(crate) struct Page<'a> {
    pub(crate) header: PageHeader,
    pub(crate) leaf: &'a Leaf,
    pub(crate) codec: Codec,
}

/// An open page, up to its first value.
pub(crate) struct Body<'b> {
    pub(super) bytes: Decoded<Box<dyn Decompress + 'b>>,
    page: Page<'b>,
    run: &'b Run,
    memory: &'b PageMemory<'b>,
}

impl Page<'_> {
    /// The codec of the values, which in version 2 need not be that of the column.
    pub(super) fn codec_of_values(&self) -> Codec {
        let is_stored_plainly =
            matches!(self.header.kind, PageKind::Version2 { is_compressed: false, .. });
        if is_stored_plainly { Codec::None } else { self.codec }
    }

    /// Lets `visit` read the body at the cursor, and moves the cursor past it.
    pub(crate) fn read<T>(
        self,
        stored: &mut Stored<'_>,
        depth: Depth,
        visit: impl FnOnce(Levels, &mut Body<'_>) -> Result<T>,
    ) -> Result<T> {
        let wants_crc = depth != Depth::Glance && self.header.checksum.is_some();
        self.read_logged(stored, (depth, wants_crc), &mut None, visit).map(|(outcome, _)| outcome)
    }

    /// Reads the stored body without decoding it, checks its checksum, and returns its CRC-32.
    pub(crate) fn hash(self, stored: &mut Stored<'_>) -> Result<u32> {
        self.check_crc(Section::new(stored, self.header.stored, true))
    }

    fn check_is_plain(&self) -> Result<()> {
        let is_plain = matches!(self.header.encoding, Encoding::PLAIN | Encoding::PLAIN_DICTIONARY);
        is_plain.then_some(()).ok_or_else(|| damaged("a dictionary has an unknown encoding"))
    }

    /// The values of a dictionary page, one after another.
    pub(crate) fn read_plain(self, stored: &mut Stored<'_>) -> Result<Vec<u8>> {
        self.check_is_plain()?;
        self.read(stored, Depth::Whole, |_, Body { bytes, run, .. }| {
            let (width, longest, mut out) = (self.leaf.width, run.budget.for_row(), Vec::new());
            let mut values = Plain { bytes, width, longest };
            (0..self.header.values).try_for_each(|_| values.copy(&mut out)).map(|()| out)
        })
    }

    /// The first values of a dictionary page, as many as are `needed`.
    pub(crate) fn read_dictionary(
        self,
        stored: &mut Stored<'_>,
        spill: &SharedSpill,
        needed: u32,
    ) -> Result<Dictionary> {
        self.check_is_plain()?;
        let count = needed.min(self.header.values);
        let depth = if count < self.header.values { Depth::Checksums } else { Depth::Whole };
        self.read(stored, depth, |_, Body { bytes, run, memory, .. }| {
            Dictionary::read((run, memory), spill, bytes, (self.leaf, count))
        })
    }

    /// As [`read`](Self::read), and it fills `log`. If the CRC-32 is wanted, it returns that too.
    pub(super) fn read_logged<T>(
        self,
        stored: &mut Stored<'_>,
        (depth, wants_crc): (Depth, bool),
        log: &mut FragmentLog,
        visit: impl FnOnce(Levels, &mut Body<'_>) -> Result<T>,
    ) -> Result<(T, u32)> {
        let run = stored.run;
        let mut section = Section::new(stored, self.header.stored, wants_crc);
        match self.decode(run, (&mut section, depth), log, visit) {
            Err(error) if !matches!(error.kind(), ErrorKind::Data | ErrorKind::Limit) => Err(error),
            // A wrong checksum explains whatever else is wrong with the page.
            outcome => self.check_crc(section).and_then(|crc| Ok((outcome?, crc))),
        }
    }

    fn check_crc(&self, section: Section<'_, '_>) -> Result<u32> {
        match (section.finish()?, self.header.checksum) {
            (Some(found), Some(given)) if found != given => {
                Err(damaged("a page does not match its checksum"))
            }
            (found, _) => Ok(found.unwrap_or(0)),
        }
    }

    fn decode<T>(
        self,
        run: &Run,
        (section, depth): (&mut Section<'_, '_>, Depth),
        log: &mut FragmentLog,
        visit: impl FnOnce(Levels, &mut Body<'_>) -> Result<T>,
    ) -> Result<T> {
        let (Self { header, leaf, .. }, memory) = (self, &PageMemory::new(run));
        let (count, mut len) = (u64::from(header.values), u64::from(header.decoded));
        let mut levels = Levels { count, ..Levels::default() };
        if let PageKind::Version2 { repetition, definition, .. } = header.kind {
            let both = u64::from(repetition) + u64::from(definition);
            if both > len.min(section.left()) {
                return Err(damaged("a page's levels are longer than the page"));
            }
            memory.reserve(both, "a page")?;
            levels.repetition = vec![0; repetition as usize];
            levels.definition = vec![0; definition as usize];
            section.read_exact(&mut levels.repetition)?;
            section.read_exact(&mut levels.definition)?;
            len -= both;
        }
        let codec = self.codec_of_values();
        let drains = match depth {
            Depth::Glance => false,
            Depth::Checksums => {
                len <= SMALL_PAGE || codec.has_checksum(section.front(USUAL_HEADER)?)
            }
            Depth::Whole => true,
        };
        let mut bytes = Decoded::new(codec.source(section, len, memory, log)?, len);
        if let PageKind::Version1 { repetition, definition } = header.kind {
            let mut read = |max, how| levels::read_version1(&mut bytes, (count, max), how, memory);
            levels.repetition = read(leaf.max_repetition, repetition)?;
            levels.definition = read(leaf.max_definition, definition)?;
        }
        let mut body = Body { bytes, page: self, run, memory };
        let outcome = visit(levels, &mut body)?;
        if drains {
            body.bytes.drain()?;
        }
        Ok(outcome)
    }
}

impl Body<'_> {
    /// For a page that uses a dictionary, and has values that are not null.
    pub(crate) fn dictionary_use(&mut self) -> Result<DictionaryUse> {
        Ok(DictionaryUse { indices: values::indices(&mut self.bytes, self.memory)?, needed: 0 })
    }

    /// The page's values, of which about `wanted` will be copied.
    pub(crate) fn values<'v>(
        &'v mut self,
        levels: &Levels,
        dictionary: Option<&'v Dictionary>,
        wanted: u64,
    ) -> Result<Box<dyn Values + 'v>> {
        let (Page { header, leaf, .. }, memory) = (self.page, self.memory);
        let (count, longest) = (levels.present(leaf)?, self.run.budget.for_row());
        let context = Context { leaf, count, wanted, dictionary, memory, longest };
        values::open(header.encoding, &mut self.bytes, context)
    }
}
