//! Where an index is kept, and whether it still describes its data.

use std::path::Path;

use drawlot_blocks::{Device, Io, Offset, is_url};
use drawlot_core::runtime::Budget;
use drawlot_core::source::index_file::Location;
use drawlot_core::source::{CatalogEntry, index_file, spot_hash};
use drawlot_core::{Error, ErrorKind, Result, Settings};

use super::summary::{Summary, TRAILER};
use super::{Details, Reader, SpanTable};
use crate::records::Dialect;

/// An index whose trailer has been read.
#[derive(Clone)]
pub(crate) struct Index {
    pub(crate) location: Location,
    /// In a box, so that the thousands of open files that have no index keep no room for one.
    pub(crate) summary: Box<Summary>,
}

/// The index of `data`, if it has one. An error's message starts "the index ...".
pub(crate) fn find(io: &Io, settings: &Settings, data: &Path) -> Result<Option<Index>> {
    let found = index_file::find(io, index_file::possible_paths(settings, data), Summary::read)?;
    Ok(found.map(|(path, summary)| Index::new(Location::File(path), summary)))
}

impl Index {
    pub(crate) fn new(location: Location, summary: Summary) -> Self {
        Self { location, summary: Box::new(summary) }
    }

    /// The index that a catalog keeps.
    pub(crate) fn entry(entry: &CatalogEntry<'_>) -> Result<Self> {
        let summary =
            Summary::parse(entry.summary).map_err(|error| entry.pages.error_about(error))?;
        Ok(Self::new(Location::Catalog(entry.pages.clone()), summary))
    }

    pub(crate) fn records(&self) -> u64 {
        self.summary.content.records
    }

    /// Where the last record ends.
    pub(crate) fn end(&self) -> Offset {
        self.summary.content.end
    }

    /// The [`spot_hash`] of its data.
    pub(crate) fn spot_hash(&self) -> u64 {
        self.summary.file_state.spot_hash
    }

    /// Whether it puts the records where `dialect` does.
    pub(crate) fn fits(&self, dialect: &Dialect) -> bool {
        let Dialect { separator, record_start, .. } = *dialect;
        self.summary.details.is_none_or(|details| details.has_paragraphs_of(dialect))
            && dialect.has_same_boundaries(&Dialect {
                separator,
                record_start,
                ..self.summary.dialect
            })
    }

    /// What was found out about its file besides the places of records. Version 1 has none of it.
    pub(crate) fn details(&self) -> Details {
        self.summary.details.unwrap_or_default()
    }

    /// The pages of the tree of records.
    pub(crate) fn record_pages(&self) -> u64 {
        self.pages() - self.span_table().map_or(0, |table| table.tree_pages + table.window_pages)
    }

    /// `None` if the data is not compressed.
    pub(crate) fn span_table(&self) -> Option<SpanTable> {
        self.summary.table
    }

    pub(crate) fn block_size(&self) -> u64 {
        self.summary.block_size
    }

    pub(crate) fn pages(&self) -> u64 {
        self.summary.pages
    }

    pub(crate) fn bytes(&self) -> u64 {
        self.summary.pages_len() + TRAILER as u64
    }

    /// An error that says what is wrong with this index: `problem` follows its name.
    pub(crate) fn error_about(&self, problem: impl std::fmt::Display) -> Error {
        self.location.error_about(problem)
    }

    /// Names this index in an error that is about it.
    pub(crate) fn name_in(&self, error: Error) -> Error {
        if error.kind() == ErrorKind::Index { self.error_about(error) } else { error }
    }

    /// Fails if `data` is not the file that was indexed, as far as a few reads can tell.
    pub(crate) fn check_fresh(
        &self,
        settings: &Settings,
        budget: Budget,
        data: &Device,
    ) -> Result<()> {
        let (then, now) = (self.summary.file_state, data.stamp());
        let stale = if now.len > then.size {
            "the file has grown; if records were only added, `drawlot index --append` catches up"
        } else if now.len < then.size {
            "the file has shrunk"
        } else if spot_hash(data, then.size)? != then.spot_hash {
            "the file's content has changed"
        } else if now.modified != then.modified && !settings.trust_index {
            index_file::other_time(is_url(Path::new(data.name())))
        } else if !budget.fits_block(self.block_size()) {
            return Err(self.error_about("has blocks too large for this --memory"));
        } else {
            return Ok(());
        };
        Err(self.error_about(format_args!("is stale ({stale})")))
    }

    /// Opens the index for lookups. Errors from here and from the reader do not name the index;
    /// [`name_in`](Self::name_in) adds that.
    pub(crate) fn reader(&self, io: &Io) -> Result<Reader> {
        let device = self.location.open(io, self.summary.pages_len(), TRAILER)?;
        Ok(Reader::new(device, *self.summary))
    }
}
