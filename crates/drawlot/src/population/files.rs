//! The open files of a dataset, and what is known of them together.

use std::path::PathBuf;
use std::sync::Arc;

use drawlot_core::runtime::{LaneMemory, LaneNeeds, LaneResult, Run, SpillMemory};
use drawlot_core::source::{Facts, Gaps, Schema};

use super::catalog::Staleness;
use super::listing::ListingSummary;
use super::{Member, Origins};
use crate::compute::Projector;
use crate::{Error, Message, Result};

/// The records that a sample is drawn from. A record's *position* is its number among them.
pub(crate) struct Population {
    pub(crate) files: Vec<Member>,
    /// What the files have in common, in which columns are looked up.
    pub(crate) table: Arc<dyn Schema>,
    /// The same as the files were opened. A call that converts them may read them otherwise.
    pub(crate) opened_table: Arc<dyn Schema>,
    /// That of the records that are handed on. It is the same unless `--columns` chooses some.
    pub(crate) schema: Arc<dyn Schema>,
    pub(crate) projector: Option<Arc<Projector>>,
    /// How many records of the files make one of the population: 2 if they are interleaved.
    pub(crate) stride: u64,
    /// The partitions whose columns the records do not have.
    pub(crate) left_behind: Vec<String>,
    pub(crate) origins: Arc<Origins>,
    /// A catalog has stood for some of the files.
    pub(crate) has_catalog: bool,
    /// A receipt has chosen its files, so its folders may have others.
    pub(crate) is_pinned: bool,
    /// That of the catalog which fits worst.
    pub(crate) staleness: Staleness,
    /// The directories and prefixes that were listed for the files.
    pub(crate) roots: Vec<PathBuf>,
    /// Two files that hold each other's mates, if there are such.
    pub(super) parted_pairs: Option<[String; 2]>,
    pub(super) summary: ListingSummary,
    /// About how much memory the list of files takes.
    pub(super) list_bytes: usize,
}

impl Population {
    /// What messages call it.
    pub(crate) fn name(&self) -> String {
        name_of(&self.files)
    }

    /// Puts its name in front of an error about it as a whole.
    pub(crate) fn placed(&self, error: Error) -> Error {
        if self.files.len() == 1 { error.in_file(self.name()) } else { error.at(self.name()) }
    }

    /// The same for a note or a warning.
    pub(crate) fn about(&self, message: Message) -> Message {
        if self.files.len() == 1 { message.in_file(self.name()) } else { message.at(self.name()) }
    }

    /// Whether some records are rewritten as they are read.
    pub(crate) fn rewrites_records(&self) -> bool {
        self.table.rewrites_records() || self.projector.as_ref().is_some_and(|own| own.rewrites())
    }

    pub(crate) fn facts(&self) -> impl Iterator<Item = Facts> {
        self.files.iter().map(|file| file.facts())
    }

    /// n, if every file has been counted.
    pub(crate) fn records(&self) -> Result<Option<u64>> {
        let total: Option<u64> = self.facts().map(|facts| facts.records).sum();
        match total {
            Some(total) if total % self.stride != 0 => Err(self.placed(odd_count(total))),
            _ => Ok(total.map(|total| total / self.stride)),
        }
    }

    /// The records in the files that have been counted.
    pub(crate) fn records_at_least(&self) -> u64 {
        self.facts().filter_map(|facts| facts.records).sum::<u64>() / self.stride
    }

    /// n, or a guess at it from the sizes. `None` if a stream is still unread.
    pub(crate) fn estimated_records(&self) -> Option<u64> {
        let total: Option<u64> = self.facts().map(|facts| facts.estimated_records()).sum();
        total.map(|total| total / self.stride)
    }

    /// The size of all the records, or a guess at it. `None` if a stream is still unread.
    pub(crate) fn bytes(&self) -> Option<u64> {
        self.facts().map(|facts| facts.bytes).sum()
    }

    /// The mean bytes in a record, or a guess at it.
    pub(crate) fn record_length(&self) -> f64 {
        match (self.bytes(), self.estimated_records()) {
            (Some(bytes), Some(records @ 1..)) => bytes as f64 / records as f64,
            _ => {
                let longest = self.facts().map(|facts| facts.record_bytes).fold(1.0, f64::max);
                self.stride as f64 * longest
            }
        }
    }

    /// Asks the scans from now on to find the [`gaps`](Self::gaps).
    pub(crate) fn watch_gaps(&mut self) {
        self.files.iter_mut().for_each(|file| file.watch_gaps());
    }

    /// Where lines that are no records stand among the records, if that is known of every file.
    pub(crate) fn gaps(&self) -> Option<Gaps> {
        let (mut gaps, mut base) = (Gaps::default(), 0);
        for file in &self.files {
            gaps = gaps.followed_by(file.gaps()?, base);
            base += file.facts().records?;
        }
        Some(gaps)
    }

    /// The memory that reading these files leaves for the sorters, spools and tables of one request.
    pub(crate) fn spill_memory(&self, run: &Run) -> SpillMemory {
        let has_lanes =
            self.files.len() > 1 && (self.summary.is_remote() || run.workers.threads() > 1);
        run.budget.spill_memory_among_files(self.needs_large_decoder(), has_lanes, self.list_bytes)
    }

    /// The lanes of a pass in which each usually holds `lane_bytes`, and leaves this kind of result.
    pub(crate) fn lanes(
        &self,
        run: &Run,
        lane_bytes: usize,
        result_kind: LaneResult,
    ) -> LaneMemory {
        run.budget.lanes(LaneNeeds {
            beside_large_decoder: self.needs_large_decoder(),
            lane_bytes,
            result_kind,
            ..self.summary.needs(run)
        })
    }

    fn needs_large_decoder(&self) -> bool {
        self.facts().any(|facts| facts.needs_large_decoder)
    }
}

pub(super) fn name_of(files: &[Member]) -> String {
    let first = files.first().map(Member::name).unwrap_or_default();
    match files.len().saturating_sub(1) {
        0 => first.into_owned(),
        others => format!("{first} and {others} more"),
    }
}

pub(crate) fn odd_count(records: u64) -> Error {
    Error::data(format!("--interleaved needs pairs, but the number of records is odd ({records})"))
}
