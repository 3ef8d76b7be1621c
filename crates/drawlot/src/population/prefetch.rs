//! Chooses, for each file of a pass, how much of its work a lane can do before its turn.
//!
//! Picks are positions in the whole population, so they cannot be placed in a file until all the
//! files before it have been counted.

use drawlot_core::runtime::{FETCHING_LANE, LaneMemory, LaneResult, Run, SCANNING_LANE};
use drawlot_core::source::{Facts, ReadSpec, Route};

use super::file_read::{HELD_RECORD_BYTES, Prefetch, route_taken};
use super::{Member, Population, Taking};

/// A file on disk that takes longer than this to read is worth all the threads, if it can use them.
const WORTH_ALL_THREADS: f64 = 4e-3;
/// An uncompressed file on disk is preloaded only if it is too small to give several threads work.
const SMALL: u64 = 1 << 20;
/// The lanes are emptied wherever files that are held follow others, so there must be a few of them.
const FEWEST_HELD: usize = 8;
/// To fetch at most this share of the records, from at least this many files, it is worth starting more threads than cores.
const SPARSE: f64 = 1e-4;
const MANY_FILES: usize = 64;

pub(super) struct Prefetching {
    pub(super) each: Vec<Prefetch>,
    pub(super) holding: LaneMemory,
    pub(super) preloading: LaneMemory,
}

/// The memory that preloading a file takes, with room for a wrong guess at its size.
pub(crate) fn preloaded_bytes(facts: Facts) -> Option<usize> {
    let is_slow = facts.is_serial || facts.is_remote || facts.bytes? <= SMALL;
    let bytes = usize::try_from(facts.bytes?).ok().filter(|_| is_slow)?;
    Some(bytes.saturating_add(bytes / 8 + (64 << 10)))
}

impl Population {
    /// The lanes that preload those of the files that fit. Whether one does shows in their `result`.
    pub(crate) fn preloading_lanes(&self, run: &Run) -> LaneMemory {
        let lanes = |largest| self.lanes(run, FETCHING_LANE, LaneResult::Files(largest));
        let most = lanes(usize::MAX).result;
        lanes(
            self.facts()
                .filter_map(preloaded_bytes)
                .filter(|&bytes| bytes <= most)
                .max()
                .unwrap_or(0),
        )
    }

    pub(super) fn prefetching(
        &self,
        run: &Run,
        routes: &[Route],
        spec: ReadSpec<'_>,
    ) -> Prefetching {
        let lane_bytes = if routes.contains(&Route::Fetch) { FETCHING_LANE } else { SCANNING_LANE };
        let is_sparse = self.files.len() >= MANY_FILES
            && spec.density <= SPARSE
            && routes.iter().all(|route| matches!(route, Route::Fetch | Route::Skip));
        let result = if is_sparse { LaneResult::FewRecords } else { LaneResult::Records };
        let (holding, preloading) =
            (self.lanes(run, lane_bytes, result), self.preloading_lanes(run));
        let mut start = 0;
        let choose = |(file, &planned): (&Member, &Route)| {
            let facts = file.facts();
            let Some(records) =
                facts.estimated_records().filter(|_| self.files.len() > 1 && !file.is_stream())
            else {
                return Prefetch::Nothing;
            };
            let is_reached = spec.until.is_none_or(|until| start < until);
            start = start.saturating_add(records);
            let (route, picks) = (route_taken(facts, planned), spec.density * records as f64);
            let is_quick = || {
                let cost = Taking::new(spec.density, &run.workers).cost(file, route);
                cost.is_some_and(|cost| cost.seconds < WORTH_ALL_THREADS)
            };
            let suits_lane = match route {
                Route::Fetch => is_sparse || picks < 1.0 || facts.is_remote || is_quick(),
                _ => {
                    facts.is_serial
                        || self
                            .summary
                            .prefers_lane(run.workers.threads(), facts.bytes.unwrap_or(0))
                }
            };
            let held_bytes = picks * (facts.record_bytes + HELD_RECORD_BYTES as f64);
            if facts.records.is_some() && suits_lane && held_bytes < 0.8 * holding.result as f64 {
                Prefetch::Records
            } else if route == Route::Scan
                && is_reached
                && preloaded_bytes(facts).is_some_and(|bytes| bytes <= preloading.result)
            {
                Prefetch::Bytes
            } else {
                Prefetch::Nothing
            }
        };
        let mut each: Vec<Prefetch> = self.files.iter().zip(routes).map(choose).collect();
        if each.contains(&Prefetch::Bytes) {
            let stretches = each.chunk_by_mut(|one, next| one == next);
            let short =
                stretches.filter(|stretch| stretch[0].holds() && stretch.len() < FEWEST_HELD);
            short.for_each(|stretch| stretch.fill(Prefetch::RecordsAmongPreloaded));
        }
        Prefetching { each, holding, preloading }
    }
}
