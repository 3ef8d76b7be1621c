//! Gives each job of a scan its picks, and hands its records on in order.

use std::sync::Mutex;

use drawlot_core::Result;
use drawlot_core::records::{Picks, RecordNo};
use drawlot_core::runtime::{Flow, lock};
use drawlot_core::source::PassPicks;

use super::Marked;
use super::cut_job::CutJob;
use super::cutter::{Cutter, OrderedCutter};
use crate::records::MarkCursor;

pub(super) struct ScanCutting<'a, 'p> {
    pub(super) cutter: &'a Cutter<'a>,
    /// Jobs take their picks when they are numbered. Only one that [has more](CutJob::has_more_picks)
    /// comes back to them, while numbering is paused.
    picks: Mutex<&'a mut PassPicks<'p>>,
    ordered: Mutex<OrderedCutter<'a>>,
}

impl<'a, 'p> ScanCutting<'a, 'p> {
    pub(super) fn new(ordered: OrderedCutter<'a>, picks: &'a mut PassPicks<'p>) -> Self {
        Self { cutter: ordered.cutter, picks: Mutex::new(picks), ordered: Mutex::new(ordered) }
    }

    /// Gives a job the picks before the record `end`.
    pub(super) fn assign(&self, job: &mut CutJob<'_>, end: RecordNo) -> Result<Flow> {
        let end = self.cutter.base.records + end.0;
        let portion = lock(&self.picks).split_before(end)?;
        job.assign(portion.picks);
        job.has_more_picks = portion.end < end;
        Ok(if job.has_more_picks { Flow::Pause } else { Flow::Continue })
    }

    pub(super) fn commit<'m>(
        &self,
        job: &mut CutJob<'_>,
        mut pieces: impl Iterator<Item = Marked<'m>> + Clone,
    ) -> Result<()> {
        let ordered = &mut *lock(&self.ordered);
        job.commit(ordered, pieces.clone())?;
        if !job.has_more_picks {
            return Ok(());
        }
        pieces.try_for_each(|marked| {
            ordered.cut_from(&marked, MarkCursor::default(), *lock(&self.picks))
        })
    }

    pub(super) fn into_parts(self) -> (OrderedCutter<'a>, &'a mut PassPicks<'p>) {
        let poisoned = "a panic of a job has been passed on";
        (self.ordered.into_inner().expect(poisoned), self.picks.into_inner().expect(poisoned))
    }
}
