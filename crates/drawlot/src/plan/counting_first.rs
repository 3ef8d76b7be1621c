//! Decides whether to count files before a pass that could do without their counts.
//!
//! One pass has to decode files one after another if they are too large to be decoded ahead into
//! memory. A count decodes many at once, and the pass after it reads only what holds picks.

use drawlot_core::source::{Facts, Lookup, Route, SecondPass, Work};

use super::Planner;
use super::planner::Expected;
use crate::population::preloaded_bytes;

/// A count that keeps a temporary index takes this much longer than one that does not.
const INDEXING: f64 = 1.1;
/// Two passes are chosen only if they should take no more than this share of the time of one.
const MARGIN: f64 = 0.85;

impl Planner<'_> {
    pub(super) fn is_quicker_counted(&self, expected: Expected) -> bool {
        let (population, workers) = (self.population, &self.run.workers);
        let has_stream =
            population.facts().any(|facts| facts.second_pass == SecondPass::NeedsSpool);
        let is_slow = |facts: Facts| facts.is_serial && facts.records.is_none();
        let slow_files = population.facts().filter(|facts| is_slow(*facts)).count();
        if has_stream || slow_files < 2 || !expected.is_scattered {
            return false;
        }
        let (threads, preloading) =
            (workers.threads() as f64, population.preloading_lanes(self.run));
        let lanes = threads.min(slow_files as f64);
        let (mut one_pass, mut counting, mut longest, mut taking) = (0.0, 0.0, 0.0, 0.0);
        for (file, route) in population.files.iter().zip(self.routes(expected, true)) {
            let facts = file.facts();
            let Some(scan) =
                file.cost(Work::Scan, None, workers).filter(|_| facts.records.is_none())
            else {
                continue;
            };
            let scan = scan.seconds;
            let fits = preloaded_bytes(facts).is_some_and(|bytes| bytes <= preloading.result);
            let threads_on_it = match facts.is_serial {
                false => threads,
                true if fits => lanes.min(preloading.lanes as f64),
                true => 1.0,
            };
            one_pass += scan / threads_on_it;
            // A large frame of zstd or xz gets an index too, but no use from it.
            let is_fetched = route == Route::Fetch
                && facts.lookup == Lookup::AfterCount
                && !facts.needs_large_decoder;
            let count = if is_fetched { scan * INDEXING } else { scan };
            counting += count / if facts.is_serial { lanes } else { threads };
            longest = f64::max(longest, if facts.is_serial { count } else { 0.0 });
            let picks = expected.density * facts.estimated_records().unwrap_or(0) as f64;
            let is_sparse = picks * facts.record_bytes < (1 << 20) as f64;
            taking += match self.cost(file, Route::Fetch, expected.density) {
                Some(fetch) if is_fetched => fetch.seconds,
                _ => -(-picks).exp_m1() * scan / if is_sparse { lanes } else { threads_on_it },
            };
        }
        f64::max(counting, longest) + taking < MARGIN * one_pass
    }
}
