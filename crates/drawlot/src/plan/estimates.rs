//! What each access path would cost for a sample, whether or not its plan takes that path.

use drawlot_core::source::{Lookup, Route};

use super::{PicksFrom, Plan, Planner, Step};
use crate::design::{Cut, Design};
use crate::population::Member;
use crate::{Access, Cost};

/// The cost model's figures for one access path, with nothing cached.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Estimate {
    /// The path.
    pub access: Access,
    /// `None` for a stream, or where the path could never serve.
    pub cost: Option<Cost>,
    /// What stands in its way, if anything does.
    pub obstacle: Option<String>,
}

impl Planner<'_> {
    /// The estimates for a lookup, a scan and probing. The path that `plan` takes has its cost.
    pub(super) fn estimates(&self, design: &Design, plan: &Plan) -> [Estimate; 3] {
        let one_scan = self.pass(Step::Take(PicksFrom::List), self.scans(), 1.0).cost;
        let scan = Estimate { access: Access::Scan, cost: one_scan, obstacle: None };
        [self.lookup_estimate(design), scan, self.probe_estimate(design, plan)].map(|path| {
            if path.access == plan.access() { Estimate { cost: plan.cost(), ..path } } else { path }
        })
    }

    /// How the scan in `plan` could be avoided, if it has one and another path would be much quicker.
    pub(crate) fn tip(&self, design: &Design, plan: &Plan) -> Option<&'static str> {
        if plan.access() != Access::Scan || self.access == Access::Scan {
            return None;
        }
        let [lookup, scan, probe] = self.estimates(design, plan);
        let is_quicker = |path: Estimate| {
            path.cost.zip(scan.cost).is_some_and(|(own, scan)| own.seconds < scan.seconds / 2.0)
        };
        if is_quicker(probe) {
            Some(
                "`drawlot index` would spare later samples this scan, and --access probe needs no index",
            )
        } else {
            is_quicker(lookup)
                .then_some("after `drawlot index`, samples read only the records that they draw")
        }
    }

    fn lookup_estimate(&self, design: &Design) -> Estimate {
        let is_arithmetic =
            self.population.facts().all(|facts| facts.lookup == Lookup::Ready(Access::Arithmetic));
        let access = if is_arithmetic { Access::Arithmetic } else { Access::Index };
        if let Some(flag) =
            design.field_flag.filter(|_| design.allocating.is_none() || design.reads_every_record())
        {
            return Estimate {
                access,
                cost: None,
                obstacle: Some(format!("{flag} reads every record")),
            };
        }
        if design.has_filter()
            && design.cut.quota().is_none()
            && !matches!(design.cut, Cut::Probability(_))
        {
            return Estimate {
                access,
                cost: None,
                obstacle: Some("a share of the matches needs them all counted".into()),
            };
        }
        let density = self.expected(design).density;
        let files = self.population.files.iter().filter(|file| file.facts().records != Some(0));

        // A file that no index could help is named before one that merely has none.
        let unready = files.filter(|file| file.facts().lookup.access().is_none());
        let can_be_helped = |file: &&Member| self.cost(file, Route::Fetch, 1.0).is_some();
        let obstacle = match self.access {
            Access::Scan => Some("--access scan rules it out".into()),
            _ => unready.min_by_key(can_be_helped).map(Member::why_no_lookup),
        };
        let fetch = |route| if route == Route::Scan { Route::Fetch } else { route };
        let routes: Vec<_> = self.scans().into_iter().map(fetch).collect();
        Estimate { access, cost: self.population.cost(&routes, self.taking(density)), obstacle }
    }

    fn probe_estimate(&self, design: &Design, plan: &Plan) -> Estimate {
        let never = self.why_not_probe(design);
        let n = self.population.estimated_records().filter(|_| never.is_none());
        let keeps_seed = design.seed.is_some() && !plan.probes();
        let for_seed = || "it would change the seed's sample; --access probe allows that".into();
        Estimate {
            access: Access::Probe,
            cost: n.map(|n| self.probe_cost(design.cut.of(n).min(n))),
            obstacle: never.or(keeps_seed.then(for_seed)),
        }
    }
}
