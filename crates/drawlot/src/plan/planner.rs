//! Makes single passes, and chooses their routes. It also plans `count`, `get` and the other
//! operations that have no design.

use drawlot_core::runtime::{Run, SpillMemory};
use drawlot_core::source::{Column, Facts, Lookup, Route, SecondPass, StoredColumns, Work};

use super::{Pass, PicksFrom, Plan, Step};
use crate::design::Design;
use crate::order::OrderSizes;
use crate::population::{Member, Population, Taking};
use crate::{Access, Cost, Error, Result};

/// Files that could be fetched from are scanned only if fetching would take at least this many
/// seconds. Below that there is nothing to win, and a fetch has the merit of checking the index.
const WORTH_SCANNING: f64 = 0.05;
/// A fetch that costs this share of a scan is as slow as one, since it also looks up and checks each block.
pub(crate) const NEARLY_A_SCAN: f64 = 0.95;

pub(crate) struct Planner<'a> {
    pub(super) population: &'a Population,
    /// What `--access` asks for.
    pub(super) access: Access,
    pub(super) spill_memory: SpillMemory,
    pub(super) run: &'a Run,
    /// What is read of a record, if the files store each column apart.
    pub(super) record_columns: Option<StoredColumns>,
}

/// What is expected of the picks of one pass.
#[derive(Clone, Copy)]
pub(super) struct Expected {
    /// The share of all the records that is picked.
    pub(super) density: f64,
    /// The picks lie all over the population. If they may be close together, the cost model would
    /// overrate a fetch, so they are always fetched.
    pub(super) is_scattered: bool,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(run: &'a Run, population: &'a Population) -> Self {
        Self {
            population,
            access: run.settings.access,
            spill_memory: population.spill_memory(run),
            run,
            record_columns: population.schema.stored_columns(&[], true),
        }
    }

    /// Finds n, and uses the streams up.
    pub(crate) fn count(&self) -> Result<Plan> {
        if self.access == Access::Probe {
            return Err(Error::usage("probing cannot count the records"));
        }
        let routes = vec![Route::Scan; self.population.files.len()];
        Ok(Plan { passes: vec![self.pass(Step::Count, routes, 0.0)], recount: None })
    }

    /// Finds n in such a way that records can be taken afterwards.
    pub(crate) fn count_for_later(&self) -> Plan {
        let later = self.routes(Expected { density: 0.0, is_scattered: false }, true);
        Plan { passes: self.spool_and_count(&later), recount: None }
    }

    /// Takes this many records by their numbers.
    pub(crate) fn get(&self, numbers: u64, are_ascending: bool) -> Result<Plan> {
        let density = numbers as f64 / self.population.records_at_least().max(1) as f64;
        let passes = self.take(PicksFrom::List, Expected { density, is_scattered: false }, false);
        // Until n is known, a number may turn out not to exist, so the records are held back.
        let holds_back = !are_ascending || self.population.records()?.is_none();
        Ok(self.finish(
            passes,
            holds_back.then_some((self.spill_memory.for_one_pass(), numbers as f64)),
        ))
    }

    /// Reads the measure of every record, in such a way that records can be taken afterwards.
    pub(crate) fn measure_all(&self) -> Plan {
        let scan = self.pass(Step::Take(PicksFrom::List), self.scans(), 1.0);
        self.finish(self.spool().into_iter().chain([scan]).collect(), None)
    }

    /// Reads these `fields` of every record, once.
    pub(crate) fn tally(&self, design: &Design, fields: &[Column]) -> Result<Plan> {
        self.count()?;
        Ok(Plan {
            passes: vec![self.ranking(design, Step::Match, self.scans(), 1.0, fields)],
            recount: None,
        })
    }

    /// Takes one task's part of a cluster's sample. Its picks may lie in a small part of the file.
    pub(crate) fn portion(&self, density: f64) -> Plan {
        let passes = self.take(PicksFrom::Seed, Expected { density, is_scattered: false }, false);
        Plan { passes, recount: None }
    }

    /// The memory that no pass of the plan holds while the outputs are written.
    pub(crate) fn spare_memory(&self, plan: &Plan, has_rest: bool) -> usize {
        let passes = plan.passes.iter().flat_map(|pass| pass.fallback.iter().chain([pass]));
        let held = passes.filter(|pass| pass.step != Step::Count).map(|pass| pass.memory.bytes());
        let unused = self.spill_memory.for_one_pass().bytes().saturating_sub(held.sum());
        let writes_last = plan.order().is_some() && !has_rest;
        unused + if writes_last { self.run.budget.spare_while_ordering() } else { 0 }
    }

    /// Completes a plan with its fallback, and with its ordering if it is given the memory for that
    /// and the number of records.
    pub(super) fn finish(&self, mut passes: Vec<Pass>, order: Option<(SpillMemory, f64)>) -> Plan {
        passes.extend(order.map(|(memory, records)| {
            let sizes = OrderSizes::new(memory.bytes(), records, self.population.record_length());
            Pass {
                memory,
                spill: self.spill_of_ordering(sizes),
                ..self.pass(Step::Order(sizes), Vec::new(), 0.0)
            }
        }));
        // A stream that has been read cannot be read again, unless it was spooled.
        let can_start_again = self.access != Access::Index
            && (passes[0].step == Step::Spool || self.spool().is_none());
        let routes = self.routes_where(|facts| facts.is_count_on_trust, Route::ScanAndIndex);
        let recount = routes.filter(|_| can_start_again).map(|routes| self.counting(routes));
        Plan { passes, recount }
    }

    /// The pass that takes picks, after those that find n if the picks depend on it.
    pub(super) fn take(&self, from: PicksFrom, expected: Expected, needs_n: bool) -> Vec<Pass> {
        let needs_n = needs_n || self.is_quicker_counted(expected);
        let routes = self.routes(expected, needs_n);
        let mut passes = if needs_n { self.spool_and_count(&routes) } else { Vec::new() };
        passes.push(self.pass(Step::Take(from), routes, expected.density));
        passes
    }

    /// The pass that makes the streams ready to be read twice, if there are any.
    pub(super) fn spool(&self) -> Option<Pass> {
        let is_stream = |facts: &Facts| facts.second_pass == SecondPass::NeedsSpool;
        Some(self.pass(Step::Spool, self.routes_where(is_stream, Route::Scan)?, 0.0))
    }

    /// The passes that find n. They keep a temporary index for the files that `later` fetches from.
    pub(super) fn spool_and_count(&self, later: &[Route]) -> Vec<Pass> {
        let route = |(facts, later): (Facts, &Route)| match later {
            // Spooling a stream counts it too.
            _ if facts.records.is_some() || facts.second_pass == SecondPass::NeedsSpool => {
                Route::Skip
            }
            Route::Fetch => Route::ScanAndIndex,
            _ => Route::Scan,
        };
        let routes: Vec<_> = self.population.facts().zip(later).map(route).collect();
        let is_needed = routes.iter().any(|route| *route != Route::Skip);
        self.spool().into_iter().chain(is_needed.then(|| self.counting(routes))).collect()
    }

    fn counting(&self, routes: Vec<Route>) -> Pass {
        let keeps_indexes = routes.contains(&Route::ScanAndIndex);
        let memory =
            if keeps_indexes { self.spill_memory.for_indexes() } else { SpillMemory::default() };
        Pass { memory, ..self.pass(Step::Count, routes, 0.0) }
    }

    /// `route` for the files that are `wanted`, unless none is.
    fn routes_where(&self, wanted: impl Fn(&Facts) -> bool, route: Route) -> Option<Vec<Route>> {
        let choose = |facts| if wanted(&facts) { route } else { Route::Skip };
        Some(self.population.facts().map(choose).collect::<Vec<_>>())
            .filter(|routes| routes.contains(&route))
    }

    /// A scan of every file that may hold records.
    pub(super) fn scans(&self) -> Vec<Route> {
        let route = |facts: Facts| if facts.records == Some(0) { Route::Skip } else { Route::Scan };
        self.population.facts().map(route).collect()
    }

    /// The cheapest way to the picks in each file that `--access` allows.
    pub(super) fn routes(&self, expected: Expected, is_after_count: bool) -> Vec<Route> {
        let mut routes = self.scans();
        // The files that a scan would be quicker for, each with the seconds of its fetch.
        let mut slow_fetches = Vec::new();
        for (at, file) in self.population.files.iter().enumerate() {
            let can_fetch = match file.facts().lookup {
                Lookup::Ready(_) => true,
                Lookup::AfterCount => is_after_count && self.is_likely_picked(file, expected),
                Lookup::Impossible => false,
            };
            if !can_fetch || self.access == Access::Scan {
                continue;
            }
            routes[at] = Route::Fetch;
            if expected.is_scattered
                && self.access != Access::Index
                && !file.facts().scans_only_if_asked
            {
                let seconds = |route| Some(self.cost(file, route, expected.density)?.seconds);
                let both = seconds(Route::Fetch).zip(seconds(Route::Scan));
                slow_fetches.extend(
                    both.filter(|&(fetch, scan)| fetch > NEARLY_A_SCAN * scan)
                        .map(|(fetch, _)| (at, fetch)),
                );
            }
        }
        if slow_fetches.iter().map(|(_, seconds)| seconds).sum::<f64>() > WORTH_SCANNING {
            slow_fetches.iter().for_each(|&(at, _)| routes[at] = Route::Scan);
        }
        routes
    }

    /// Whether a temporary index is likely to be used. Among very many files, most hold no pick, and
    /// it is cheaper to scan the few others again than to index them all.
    fn is_likely_picked(&self, file: &Member, expected: Expected) -> bool {
        let records = file.facts().estimated_records().unwrap_or(0);
        !expected.is_scattered
            || self.population.files.len() == 1
            || expected.density * records as f64 > 0.25
    }

    /// A pass with no spill memory and no fallback, which picks the share `density` of what it fetches from.
    pub(super) fn pass(&self, step: Step, routes: Vec<Route>, density: f64) -> Pass {
        self.pass_taking(step, routes, self.taking(density))
    }

    /// Whole records, of which the share `density` is picked.
    pub(super) fn taking(&self, density: f64) -> Taking<'_> {
        Taking { columns: self.record_columns.as_ref(), ..Taking::new(density, &self.run.workers) }
    }

    pub(super) fn pass_taking(&self, step: Step, routes: Vec<Route>, taking: Taking<'_>) -> Pass {
        let files = || self.population.files.iter().zip(routes.iter().copied());
        let cost = match step {
            Step::Spool | Step::Count => Cost::total(
                files()
                    .filter(|(file, route)| {
                        *route != Route::Skip
                            && (step == Step::Spool || file.facts().records.is_none())
                    })
                    .map(|(file, _)| file.cost(Work::Scan, None, taking.workers)),
            ),
            _ => self.population.cost(&routes, taking),
        };
        let paths = files().filter_map(|(file, route)| match route {
            Route::Skip => None,
            Route::Scan | Route::ScanAndIndex => Some(Access::Scan),
            Route::Fetch => file.facts().lookup.access().or(Some(Access::Index)),
        });
        let access = paths.reduce(Access::costlier);
        Pass {
            step,
            routes,
            access,
            memory: SpillMemory::default(),
            cost,
            spill: Cost::default(),
            fallback: Vec::new(),
        }
    }

    pub(super) fn cost(&self, file: &Member, route: Route, density: f64) -> Option<Cost> {
        self.taking(density).cost(file, route)
    }
}
