//! One open Parquet file: its footer, and its index if it has one.

use std::sync::Arc;

use drawlot_blocks::Device;
use drawlot_core::Result;
use drawlot_core::runtime::Run;
use drawlot_core::source::{InputFile, index_file};

use super::column_sizes::ColumnSizes;
use super::index::Index;
use super::logged::Matched;
use super::metadata::Footer;
use super::outline::Outline;
use super::schema::TypedSchema;
use super::source::PageSource;
use super::table::Leaf;

pub(super) struct ParquetFile {
    pub(super) input: InputFile,
    pub(super) outline: Outline,
    pub(super) column_sizes: ColumnSizes,
    /// Among many files it is not held, and is read again if the file holds a pick.
    pub(super) footer: Option<Arc<Footer>>,
    pub(super) index: Option<Index>,
    /// Its index has been looked for. Among many files, that too waits for a pick.
    pub(super) has_sought_index: bool,
    pub(super) block_size: u64,
    /// Its columns as a table knows them, if it is read as a file of one.
    pub(super) matched: Option<Box<Matched>>,
}

impl ParquetFile {
    /// A file of which nothing but this `outline` is held.
    pub(super) fn new(input: InputFile, outline: Outline, block_size: u64) -> Self {
        let (column_sizes, footer, index, has_sought_index, matched) = Default::default();
        Self { input, outline, column_sizes, footer, index, has_sought_index, block_size, matched }
    }

    pub(super) fn footer(&self, run: &Run) -> Result<Arc<Footer>> {
        if let Some(footer) =
            self.footer.clone().or_else(|| run.footers.get(self.outline.footer_hash))
        {
            return Ok(footer);
        }
        let footer =
            Arc::new(Footer::read(run, &self.input.device(&run.io)?, self.input.is_remote())?);
        if footer.hash != self.outline.footer_hash {
            return Err(self.input.changed("it was modified"));
        }
        run.footers.offer(footer.hash, footer.clone(), footer.held_bytes());
        Ok(footer)
    }

    /// The schema of this file alone, with no partitions.
    pub(super) fn own_schema(&self, run: &Run) -> Result<TypedSchema> {
        Ok(TypedSchema::new(self.input.name(), self.footer(run)?.description.clone()))
    }

    /// Lets `work` read pages. If the file changes meanwhile, that is the error.
    pub(super) fn read<T>(
        &self,
        run: &Run,
        leaves: &[Leaf],
        work: impl FnOnce(PageSource<'_>) -> Result<T>,
    ) -> Result<T> {
        self.read_with(run, (&*self.footer(run)?, &self.input.device(&run.io)?), leaves, work)
    }

    /// As [`read`](Self::read), for a caller that has the footer and the device.
    pub(super) fn read_with<T>(
        &self,
        run: &Run,
        (footer, device): (&Footer, &Device),
        leaves: &[Leaf],
        work: impl FnOnce(PageSource<'_>) -> Result<T>,
    ) -> Result<T> {
        unless_changed(
            &self.input,
            device,
            PageSource::new(run, device, footer, leaves).and_then(work),
        )
    }

    /// Takes the file's index into use, if it has one that is up to date.
    pub(super) fn seek_index(&mut self, run: &Run) -> Result<()> {
        let is_wanted = run.settings.wants_index();
        let is_due = !std::mem::replace(&mut self.has_sought_index, true) && is_wanted;
        let Some(path) = self.input.path().filter(|_| is_due) else { return Ok(()) };
        let fresh = Index::find(run, path).and_then(|index| match index {
            Some(index) => self.check_fresh(run, &index).map(|()| Some(index)),
            None => Ok(None),
        });
        fresh
            .map(|index| self.index = index)
            .or_else(|error| index_file::pass_over(run, self.input.name(), error))
    }

    fn check_fresh(&self, run: &Run, index: &Index) -> Result<()> {
        let (then, now) = (&index.trailer, self.input.stamp());
        let stale = if then.outline != self.outline || now.is_none_or(|now| now.len != then.size) {
            "the file's content has changed"
        } else if now.is_some_and(|now| now.modified != then.modified) && !run.settings.trust_index
        {
            index_file::other_time(self.input.is_remote())
        } else {
            return Ok(());
        };
        Err(index.error_about(format_args!("is stale ({stale})")))
    }
}

/// The `outcome` of reading a file. If that has changed meanwhile, this is the error.
pub(super) fn unless_changed<T>(
    input: &InputFile,
    device: &Device,
    outcome: Result<T>,
) -> Result<T> {
    match input.has_grown(device) {
        Ok(false) => outcome,
        Ok(true) => Err(input.changed("it grew")),
        Err(change) if change.kind() == drawlot_core::ErrorKind::Changed => Err(change),
        Err(error) => outcome.and(Err(error)),
    }
}
