//! Plans for files that are nothing but facts and costs.

use drawlot_blocks::Spool;
use drawlot_core::runtime::{Run, Workers};
use drawlot_core::source::StoredColumns;
use drawlot_core::source::{
    Consumer, Container, Facts, InputFile, Lookup, PassPicks, ReadSpec, Route, Work,
};

use super::{Plan, Planner, Step};
use crate::design::Design;
use crate::population::{Member, Population};
use crate::{Access, Cost, Input, Options, Request, Result};

/// A million indexed records, which take `scan` seconds to scan. Fetching a tenth takes as long.
struct Indexed {
    file: InputFile,
    scan: f64,
}

impl Container for Indexed {
    fn file(&self) -> &InputFile {
        &self.file
    }

    fn facts(&self) -> Facts {
        let (records, bytes) = (Some(1_000_000), Some(100_000_000));
        let lookup = Lookup::Ready(Access::Index);
        Facts { records, bytes, lookup, is_count_on_trust: true, ..Facts::default() }
    }

    fn cost(&self, work: Work, _: Option<&StoredColumns>, _: &Workers) -> Option<Cost> {
        let scans = if let Work::Fetch(picks, _) = work { picks as f64 / 1e5 } else { 1.0 };
        Some(Cost::new(0.0, scans * self.scan))
    }

    fn count(&mut self, _: &Run, _: Option<&mut Spool>) -> Result<()> {
        unreachable!("planning reads nothing")
    }

    fn read(
        &mut self,
        _: &Run,
        _: ReadSpec<'_>,
        _: &mut PassPicks<'_>,
        _: &dyn Consumer,
    ) -> Result<()> {
        unreachable!("planning reads nothing")
    }
}

fn plan(scan: f64, access: Access, make: impl FnOnce(Planner<'_>) -> Result<Plan>) -> Plan {
    let (run, empty) =
        (Run::new(&Options::new().access(access).settings).unwrap(), || Input::bytes([], "a"));
    let mut population = Population::open(&run, vec![empty()]).unwrap();
    population.files[0] = Member::Open(Box::new(Indexed {
        file: InputFile::open(&run.io, empty().0).unwrap(),
        scan,
    }));
    make(Planner::new(&run, &population)).unwrap()
}

fn route(scan: f64, access: Access, request: Request, with_rest: bool) -> Route {
    let design = Design::with_outputs(&request.seed(1), with_rest, false).unwrap();
    plan(scan, access, |planner| planner.sample(&design)).routes()[0]
}

#[test]
fn an_indexed_file_is_scanned_where_that_is_quicker() {
    let (few, many) = (|| Request::num(90_000), || Request::num(97_000));
    assert_eq!(route(10.0, Access::Auto, few(), false), Route::Fetch);
    assert_eq!(route(10.0, Access::Auto, many(), false), Route::Scan);
    assert_eq!(route(10.0, Access::Auto, few(), true), Route::Scan);
    // Not against the user's wish, not for a trifle, and not for a shard, which reads only its own.
    assert_eq!(route(10.0, Access::Index, many(), false), Route::Fetch);
    assert_eq!(route(0.001, Access::Auto, many(), false), Route::Fetch);
    assert_eq!(route(10.0, Access::Auto, Request::num(900_000).shard(0, 2), false), Route::Fetch);
}

#[test]
fn numbers_are_fetched_and_are_ordered_only_if_they_come_out_of_order() {
    for are_ascending in [true, false] {
        let plan = plan(10.0, Access::Auto, |planner| planner.get(500_000, are_ascending));
        assert_eq!((plan.routes(), plan.order().is_none()), (&[Route::Fetch][..], are_ascending));
        assert_eq!(plan.recount.map(|pass| pass.step), Some(Step::Count));
    }
}
