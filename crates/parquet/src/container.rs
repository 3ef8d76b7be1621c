//! Implements `Container` for Parquet files, by passing each call to the module that does the work.

use std::io::Write;

use drawlot_blocks::Spool;
use drawlot_core::runtime::{FETCHING_LANE, Run, Workers};
use drawlot_core::source::{
    CatalogEntry, Checked, Consumer, Container, Facts, IndexAction, InputFile, Lookup, PassPicks,
    ReadSpec, Route, StoredColumns, StoredIndex, Work, index_file,
};
use drawlot_core::{Access, Cost, Format, Result};

use super::file::ParquetFile;
use super::index::Index;
use super::{indexing, take};

/// What holds for any file of Parquet or Arrow, whose `rows` are guessed to have these `bytes`.
pub(crate) fn columnar_facts(input: &InputFile, rows: u64, bytes: u64) -> Facts {
    Facts {
        records: Some(rows),
        bytes: Some(bytes),
        is_size_guessed: true,
        record_bytes: (bytes as f64 / rows.max(1) as f64).max(1.0),
        // Its own metadata is an index of sorts, so no other is needed.
        lookup: Lookup::Ready(Access::Index),
        needs_large_decoder: true,
        scans_only_if_asked: true,
        is_remote: input.is_remote(),
        ..Facts::default()
    }
}

impl Container for ParquetFile {
    fn file(&self) -> &InputFile {
        &self.input
    }

    fn facts(&self) -> Facts {
        let (rows, bytes) = (self.outline.rows, self.outline.decoded);
        Facts {
            is_count_on_trust: matches!(
                self.index,
                Some(Index { place: index_file::Location::Catalog(_), .. })
            ),
            ..columnar_facts(&self.input, rows, bytes)
        }
    }

    fn reading(&self) -> Vec<(&'static str, String)> {
        vec![("format", Format::Parquet.to_string())]
    }

    fn cost(&self, work: Work, columns: Option<&StoredColumns>, workers: &Workers) -> Option<Cost> {
        Some(self.predict(work, columns, workers.threads()))
    }

    fn count(&mut self, run: &Run, _: Option<&mut Spool>) -> Result<()> {
        run.ledger.add_access(Access::Index);
        Ok(())
    }

    fn read(
        &mut self,
        run: &Run,
        spec: ReadSpec<'_>,
        picks: &mut PassPicks<'_>,
        consumer: &dyn Consumer,
    ) -> Result<()> {
        take::take(run, self, spec, picks, consumer)
    }

    fn check(&mut self, run: &Run, checked: &mut Checked) -> Result<()> {
        take::check(run, self, checked)
    }

    fn lane_bytes(&self, _: Route) -> usize {
        let largest_read = self.outline.stored.min(FETCHING_LANE as u64) as usize;
        FETCHING_LANE + largest_read
    }

    fn maintain_index(&mut self, run: &Run, action: IndexAction) -> Result<Option<StoredIndex>> {
        indexing::maintain(run, self, action).map(Some)
    }

    fn write_index(
        &mut self,
        run: &Run,
        earlier: Option<(IndexAction, CatalogEntry<'_>)>,
        pages: &mut (dyn Write + Send),
    ) -> Result<Vec<u8>> {
        indexing::write_for_catalog(run, self, earlier, pages)
    }
}
