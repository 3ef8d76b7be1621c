//! Records by number, in the order asked for.

use drawlot_blocks::Sorter;

use crate::extract::{Pass, extract};
use crate::input::Population;
use crate::output::{Emitter, Outlet};
use crate::run::Run;
use crate::select::{Distinct, List};
use crate::{Error, ErrorKind, Result};

/// With this many numbers, it is worth counting first: a range may run far past the end.
const MANY: u64 = 1 << 20;

/// The numbers asked for, each keyed by its place among them.
pub(crate) struct Wanted {
    list: List,
    highest: Option<u64>,
    is_ascending: bool,
}

fn check(population: &Population, number: Option<u64>) -> Result<()> {
    match population.records()?.zip(number) {
        Some((n, number)) if number >= n => Err(Error::new(
            ErrorKind::TooFew,
            format!(
                "{}: there is no record {number}; it has {n}, numbered from 0",
                population.name()
            ),
        )),
        _ => Ok(()),
    }
}

pub(crate) fn list(
    run: &Run,
    population: &mut Population,
    numbers: impl Iterator<Item = Result<u64>>,
) -> Result<Wanted> {
    let mut sorter = Sorter::new(&run.io, population.memory(run) / 8 * 7);
    let (mut highest, mut is_ascending, mut n) = (None, true, population.records()?);
    for number in numbers {
        let number = number?;
        is_ascending &= highest <= Some(number);
        highest = highest.max(Some(number));
        if sorter.len() == MANY {
            n = Some(population.count_and_keep(run)?);
        }
        if n.is_some_and(|n| highest >= Some(n)) {
            check(population, highest)?;
        }
        sorter.push([number, sorter.len()], &[])?;
    }
    Ok(Wanted { list: List::sorted(run, sorter)?, highest, is_ascending })
}

pub(crate) fn get(
    run: &Run,
    population: &mut Population,
    wanted: &Wanted,
    outlets: &mut [Outlet<'_>],
) -> Result<u64> {
    outlets[0].put_header(&population.header)?;
    // Until n is known, a number may turn out not to exist; nothing is written before then.
    let holds_back = !wanted.is_ascending || population.records()?.is_none();
    let memory = holds_back.then(|| population.memory(run) / 8 * 7);
    let mut emitter = Emitter::new(run, outlets).repeat(Some(wanted.list.picks())).by_key(memory);
    let density = (wanted.list.len() as f64 / population.records_at_least().max(1) as f64).min(1.0);
    let pass = Pass {
        picks: &mut Distinct { picks: wanted.list.picks(), last: None },
        density,
        fields: None,
    };
    extract(run, population, pass, &mut |taken| emitter.put(taken.rank, taken.record))?;
    check(population, wanted.highest)?;
    emitter.finish()
}
