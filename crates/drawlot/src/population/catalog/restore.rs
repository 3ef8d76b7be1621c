//! Opens a file from its entry, without reading the file.

use drawlot_core::runtime::{Reporter, Run};
use drawlot_core::source::{CatalogEntry, CatalogPages, InputFile, Opened, PagesPlace};

use super::Catalog;
use super::entries::StoredEntry;
use super::entry::Pages;
use super::location::Location;
use crate::{Result, formats};

/// Restores files one after another, with the same buffers.
#[derive(Default)]
pub(crate) struct Restorer(StoredEntry);

impl Restorer {
    /// Restores a file whose entry is usable. `reporter` gets the warnings that indexing it gave.
    pub(crate) fn restore(
        &mut self,
        run: &Run,
        reporter: &Reporter,
        catalog: &Catalog,
        at: usize,
    ) -> Result<Opened> {
        let slot = catalog.slots[at].expect("only a file with an entry is restored");
        catalog.entries.read(slot.entry, &mut self.0)?;
        let file = InputFile::unopened(
            catalog.folder.path(at),
            catalog.folder.stamp(at),
            catalog.cost_model,
        );
        formats::restore(run, reporter, file, catalog_entry(&catalog.location, &self.0)?)
    }
}

/// An entry as a container sees it.
pub(super) fn catalog_entry<'a>(
    location: &Location,
    stored: &'a StoredEntry,
) -> Result<CatalogEntry<'a>> {
    let entry = stored.decode()?;
    let place = match entry.pages {
        Pages::Inline { front, zeros, back } => PagesPlace::Inline {
            bytes: [front, back].concat(),
            zeros: zeros as usize,
            zeros_at: front.len(),
        },
        Pages::Packed { pack, start, len } => {
            PagesPlace::Packed(location.pack(pack), start..start + len)
        }
    };
    let pages = CatalogPages { catalog: location.0.clone(), place };
    Ok(CatalogEntry { summary: entry.summary, header: &stored.header, pages })
}
