//! Finds a file's index, and reads from it. The file can be read without it, so whatever is wrong
//! with an index is only a warning, unless `--access index` is given.

use std::ops::Range;
use std::path::{Path, PathBuf};

use byteorder::{ByteOrder, LE};
use drawlot_blocks::{Device, Io};
use drawlot_core::runtime::Run;
use drawlot_core::source::index_file::Location;
use drawlot_core::source::{CatalogEntry, index_file};
use drawlot_core::{Error, Result, Settings};

use super::page_table::{DIRECTORY_ENTRY, parse_pages, unseal};
use super::trailer::{Trailer, damaged, split_summary};
use crate::metadata::PageAt;
use crate::page::{EntryPoints, Prefetched};
use crate::source::{ChunkAt, PageSource};

/// An index whose trailer has been read.
pub(crate) struct Index {
    pub(crate) place: Location,
    pub(crate) trailer: Trailer,
}

impl Index {
    /// Where the index of `data` may be. The names are hidden, so other programs pass over them.
    pub(crate) fn possible_paths(settings: &Settings, data: &Path) -> Vec<PathBuf> {
        let paths = index_file::possible_paths(settings, data);
        paths.iter().map(|path| index_file::hidden(path)).collect()
    }

    pub(crate) fn find(run: &Run, data: &Path) -> Result<Option<Self>> {
        let paths = Self::possible_paths(&run.settings, data);
        let found = index_file::find(&run.io, paths, Trailer::read)?;
        Ok(found.map(|(path, trailer)| Self { place: Location::File(path), trailer }))
    }

    /// The index that a catalog keeps.
    pub(crate) fn entry(entry: &CatalogEntry<'_>) -> Result<Self> {
        let trailer = Trailer::parse(split_summary(entry.summary).1)
            .map_err(|error| entry.pages.error_about(error))?;
        Ok(Self { place: Location::Catalog(entry.pages.clone()), trailer })
    }

    /// An error that says what is wrong with this index: `problem` follows its name.
    pub(crate) fn error_about(&self, problem: impl std::fmt::Display) -> Error {
        self.place.error_about(problem)
    }

    /// Words a failure to read it as an error about it.
    pub(super) fn name_in(&self, error: Error) -> Error {
        index_file::blame(error, |problem| self.error_about(problem))
    }

    pub(super) fn open(&self, io: &Io) -> Result<Device> {
        self.place.open(io, self.trailer.body_len, Trailer::LEN)
    }

    /// `None` if it cannot be opened.
    pub(crate) fn reader<'a>(&'a self, source: PageSource<'a>) -> Result<Option<Reader<'a>>> {
        let device = self.or_warn(source, self.open(&source.run.io))?;
        Ok(device.map(|device| Reader { index: self, device, source }))
    }

    fn or_warn<T>(&self, source: PageSource<'_>, outcome: Result<T>) -> Result<Option<T>> {
        outcome.map(Some).or_else(|error| {
            index_file::pass_over(source.run, source.device.name(), self.name_in(error))?;
            Ok(None)
        })
    }
}

pub(crate) struct Reader<'a> {
    index: &'a Index,
    device: Device,
    source: PageSource<'a>,
}

impl Reader<'_> {
    /// The pages of each chunk. `None` if the index is damaged.
    pub(crate) fn pages(&self, chunks: &[ChunkAt]) -> Result<Option<Vec<Vec<PageAt>>>> {
        let (source, trailer) = (self.source, &self.index.trailer);
        let entry = |&at: &ChunkAt| {
            let start = trailer.directory() + source.number(at) * DIRECTORY_ENTRY;
            start..start + DIRECTORY_ENTRY
        };
        let read = || {
            let places = self.read(chunks.iter().map(entry).collect(), |_, entry| {
                let start = LE::read_u64(entry);
                Some(start..start.checked_add(LE::read_u64(&entry[8..]))?)
            })?;
            self.read(places, |number, sealed| {
                let at = chunks[number];
                let table = unseal(sealed, source.chunk(at).bytes.start)?;
                parse_pages(table, source.rows(at), (source.device.len(), trailer.body_len))
            })
        };
        self.index.or_warn(source, read())
    }

    /// The entry points of pages that have some. `None` if the index is damaged.
    pub(crate) fn entry_points(&self, pages: &[&PageAt]) -> Result<Option<Vec<EntryPoints>>> {
        let places = pages.iter().map(|page| page.entry_points.clone()).collect();
        let found = self.read(places, |number, sealed| {
            let page = &pages[number].bytes;
            EntryPoints::decode(unseal(sealed, page.start)?, page)
        });
        self.index.or_warn(self.source, found)
    }

    /// Reads the `places` at once, and lets `parse` make something of each, given its number.
    fn read<T>(
        &self,
        places: Vec<Range<u64>>,
        parse: impl Fn(usize, &[u8]) -> Option<T>,
    ) -> Result<Vec<T>> {
        let senseless = || damaged("a table makes no sense");
        if places.iter().any(|place| place.is_empty() || place.end > self.index.trailer.body_len) {
            return Err(senseless());
        }
        let len = places.iter().fold(0u64, |sum, at| sum.saturating_add(at.end - at.start));
        if len > self.source.run.budget.for_row().bytes() {
            return Err(Error::index("has tables that are too large for this --memory"));
        }
        let mut bytes = Prefetched::default();
        bytes.read(&self.device, places.clone())?;
        let parsed = places.iter().enumerate().map(|(number, at)| parse(number, bytes.get(at)));
        parsed.collect::<Option<_>>().ok_or_else(senseless)
    }
}
