//! A plan, as a value.

use drawlot_blocks::CostModel;
use drawlot_core::runtime::{Run, SpillMemory};
use drawlot_core::source::Route;

use crate::design::FieldMethod;
use crate::order::OrderSizes;
use crate::{Access, Cost};

/// The passes of one run, in order: those that prepare the files, those that select the records,
/// and last the one that orders them, if there is one.
#[derive(Clone, Debug)]
pub(crate) struct Plan {
    pub(crate) passes: Vec<Pass>,
    /// The fallback for a stored index that proves damaged. This pass counts that file anew, and
    /// the run then starts again after its preparation. Without it, the damage is an error.
    pub(crate) recount: Option<Pass>,
}

#[derive(Clone, Debug)]
pub(crate) struct Pass {
    pub(crate) step: Step,
    /// How it reads each file. It is empty if the pass does not go through the files.
    pub(crate) routes: Vec<Route>,
    /// The costliest access path among the routes, if there is any.
    pub(crate) access: Option<Access>,
    /// What its sorters, spools and tables may hold before they spill.
    pub(crate) memory: SpillMemory,
    /// The predicted cost of its reading. It is unknown if a stream is read.
    pub(crate) cost: Option<Cost>,
    /// The predicted cost of what it writes to spill files and reads back.
    pub(crate) spill: Cost,
    /// The passes that run in its place if it gives up.
    pub(crate) fallback: Vec<Pass>,
}

/// What a pass does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Step {
    /// Copies streams to disk, so that a later pass can read them again.
    Spool,
    /// Finds the number of records.
    Count,
    /// Lists the ranks of all the records that match the filter.
    Match,
    /// Tries random bytes, and takes the records that start at them. It gives up once it expects to
    /// need more than `most_tries`.
    Probe { most_tries: f64 },
    /// Ranks records as they go by, and keeps the lowest. Unless it `keeps_records`, it keeps only
    /// their ranks, and a later pass takes the records.
    Rank { by: RankBy, keeps_records: bool },
    /// Counts the distinct keys, and keeps the records of a few more than their share. It gives up in the
    /// rare case that those are too few.
    ShareOfKeys,
    /// Reads the records at positions that are known before it starts.
    Take(PicksFrom),
    /// Sorts the records by their keys: into random order, or into the order in which they were
    /// asked for.
    Order(OrderSizes),
}

impl Step {
    /// Whether it only makes the files ready for the other passes.
    pub(crate) fn prepares(self) -> bool {
        matches!(self, Self::Spool | Self::Count)
    }
}

/// Where a record's rank comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum RankBy {
    Position,
    /// An algorithm of the stream model, which says which records enter the sample and which leave.
    OnePass,
    /// The place of its first byte, which gives the sample that probing would give.
    FirstByte,
    /// Its position. Ever higher ranks are looked up, until the records that count reach the quota.
    Rounds,
    /// Its position, among the records of its group. Named shares may be filled `in_rounds`.
    Allocation {
        in_rounds: bool,
    },
    /// What it holds in some columns.
    Fields(FieldMethod),
}

/// Where the positions of a [`Step::Take`] come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum PicksFrom {
    Seed,
    /// An earlier pass, or the caller.
    List,
}

/// Enters in the statistics what the passes are predicted to cost, unless one of them reads a stream.
/// They also become a part of the job whose progress is shown.
pub(crate) fn record_prediction(run: &Run, passes: &[Pass]) {
    run.reporter.job.plan(passes.iter().map(Pass::weight).sum());
    if let Some(reading) = Cost::total(passes.iter().map(|pass| pass.cost)) {
        run.ledger.add_plan([reading, spill_of(passes)]);
    }
}

pub(super) fn spill_of(passes: &[Pass]) -> Cost {
    passes.iter().fold(Cost::default(), |sum, pass| sum.plus(pass.spill))
}

impl Pass {
    /// What it counts for in the progress of a job, unless it reads a stream.
    pub(crate) fn weight(&self) -> Option<f64> {
        // Records that were held back are written in the pass that orders them.
        let written = if let Step::Order(sizes) = self.step { sizes.expected_bytes() } else { 0.0 };
        self.cost.map(|cost| cost.seconds + self.spill.seconds + written / CostModel::SSD.bandwidth)
    }

    /// Makes it the pass whose progress is shown.
    pub(crate) fn start(&self, run: &Run) {
        run.reporter.job.start_pass(self.weight().unwrap_or(0.0));
    }
}

impl Plan {
    /// Shows that the records are being put in order, if the plan has such a pass.
    pub(crate) fn start_ordering(&self, run: &Run) {
        self.passes.last().filter(|_| self.order().is_some()).inspect(|pass| pass.start(run));
    }

    /// The passes that make the files ready, and the passes that select the records.
    pub(crate) fn stages(&self) -> (&[Pass], &[Pass]) {
        let prepares = |pass: &&Pass| pass.step.prepares();
        let (preparation, later) =
            self.passes.split_at(self.passes.iter().take_while(prepares).count());
        (preparation, &later[..later.len() - usize::from(self.order().is_some())])
    }

    /// The routes of the last pass that reads records, which in most plans is the only one.
    pub(crate) fn routes(&self) -> &[Route] {
        self.stages().1.last().map_or(&[], |pass| &pass.routes)
    }

    /// How the records are put in order, unless they are written as they come.
    pub(crate) fn order(&self) -> Option<OrderSizes> {
        if let Step::Order(sizes) = self.passes.last()?.step { Some(sizes) } else { None }
    }

    /// Whether the sample is the one that probing gives, which differs from a seed's usual sample.
    pub(crate) fn probes(&self) -> bool {
        self.passes.iter().any(|pass| {
            matches!(pass.step, Step::Probe { .. } | Step::Rank { by: RankBy::FirstByte, .. })
        })
    }

    /// The costliest access path that the passes take.
    pub(crate) fn access(&self) -> Access {
        let paths = self.passes.iter().filter_map(|pass| pass.access);
        paths.reduce(Access::costlier).unwrap_or(Access::Scan)
    }

    pub(crate) fn cost(&self) -> Option<Cost> {
        Cost::total(self.passes.iter().map(|pass| pass.cost))
    }
}
