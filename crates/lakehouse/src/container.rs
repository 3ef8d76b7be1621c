//! One data file as the engine sees it: just its live rows, with the table's columns.

use std::sync::Arc;

use drawlot_blocks::{CostModel, Spool, Stamp, is_url};
use drawlot_core::records::{Picks, Queued};
use drawlot_core::runtime::{FETCHING_LANE, Run, Workers};
use drawlot_core::source::{
    Batch, Checked, Consumer, Container, Facts, InputFile, PassPicks, ReadSpec, Reshaping, Route,
    Show, StoredColumns, TableVersion, Work,
};
use drawlot_core::{Access, Cost, Result};
use drawlot_parquet::LoggedSchema;
use drawlot_positions::Rank;
use roaring::RoaringTreemap;

use crate::live_rows::{LiveRows, StoredPicks};
use crate::snapshot::{DataFile, Snapshot};

pub(crate) struct LiveFile {
    snapshot: Arc<Snapshot>,
    number: usize,
    /// It is never opened. Each read opens the file for itself, so that a table may have very many.
    input: InputFile,
    block_size: u64,
}

impl LiveFile {
    pub(crate) fn new(run: &Run, snapshot: Arc<Snapshot>, number: usize) -> Self {
        let (path, size) = snapshot.place(number);
        let usual = if is_url(&path) { CostModel::OBJECT_STORE } else { CostModel::SSD };
        let input = InputFile::unopened(path, Stamp::new(size, 0), run.io.cost_model_or(usual));
        Self { snapshot, number, input, block_size: run.io.block_size() }
    }

    fn entry(&self) -> &DataFile {
        &self.snapshot.files[self.number]
    }

    fn live(&self) -> u64 {
        self.entry().rows - self.entry().deleted
    }

    /// All the stored rows, and those of them that are deleted. Both are held to the log.
    fn open(&self, run: &Run) -> Result<(Box<dyn Container>, RoaringTreemap)> {
        let (snapshot, entry) = (&self.snapshot, self.entry());
        let stored = snapshot.open_stored(run, entry, &snapshot.schema)?;
        match snapshot.deleted_rows(run, entry)? {
            deleted if deleted.len() == entry.deleted => Ok((stored, deleted)),
            deleted => Err(snapshot.damaged_at(
                entry,
                format_args!(
                    "it says that {} rows are deleted, but lists {}",
                    entry.deleted,
                    deleted.len()
                ),
            )),
        }
    }
}

impl Container for LiveFile {
    fn file(&self) -> &InputFile {
        &self.input
    }

    fn facts(&self) -> Facts {
        LoggedSchema::facts(&self.input, self.live())
    }

    fn table_version(&self) -> Option<TableVersion> {
        Some(self.snapshot.version)
    }

    fn logged_entry(&self) -> Result<Option<(Vec<u8>, &[u8])>> {
        Ok(Some((self.snapshot.portable_file(self.entry())?, self.snapshot.portable_table())))
    }

    fn cost(&self, work: Work, columns: Option<&StoredColumns>, workers: &Workers) -> Option<Cost> {
        let file = (self.input.duplicate()?, self.entry().rows, self.block_size);
        self.snapshot.schema.cost(file, work, columns, workers)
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
        let (snapshot, entry) = (&self.snapshot, self.entry());
        // Whoever asks for a scan wants to know what reading every row costs.
        let is_needed = run.settings.access == Access::Scan
            || snapshot
                .schema
                .may_match(spec, self.input.name(), |column| snapshot.bounds(entry, column))?;
        if !is_needed || self.live() == 0 {
            return picks.skip_before(spec.base.records + self.live());
        }
        let (mut stored, deleted) = self.open(run)?;
        if deleted.is_empty() {
            return stored.read(run, spec, picks, consumer);
        }
        let rows = LiveRows::new(spec.base.records, entry.rows, &deleted);
        let renumber = |batch: &Batch<'_>, show: Show<'_>| {
            let live = |rank: &Rank| Rank { position: rows.live(rank.position), ..*rank };
            show(&Batch { ranks: &Vec::from_iter(batch.ranks.iter().map(live)), ..*batch })
        };
        let picks: &mut dyn Picks = &mut StoredPicks(&rows, picks);
        stored.read(run, spec, &mut Queued::new(picks), &Reshaping(consumer, renumber))
    }

    fn check(&mut self, run: &Run, checked: &mut Checked) -> Result<()> {
        if self.entry().rows == 0 { Ok(()) } else { self.open(run)?.0.check(run, checked) }
    }

    fn lane_bytes(&self, _: Route) -> usize {
        let DataFile { size, rows, deleted, .. } = *self.entry();
        let numbering = if deleted > 0 { rows / 2 } else { 0 };
        FETCHING_LANE + (size.min(FETCHING_LANE as u64) + numbering) as usize
    }
}
