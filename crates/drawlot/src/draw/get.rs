//! Records by number, in the order asked for.

use std::collections::VecDeque;

use drawlot_blocks::Sorter;
use drawlot_positions::Rank;

use crate::extract::{Pass, extract};
use crate::input::Population;
use crate::output::{Emitter, Outlet};
use crate::run::Run;
use crate::select::{Distinct, List, Picks};
use crate::{Error, ErrorKind, Result};

/// With this many numbers, it is worth counting first: a range may run far past the end.
const MANY: u64 = 1 << 20;

/// Setting up a sorter would take longer than looking up this many.
const FEW: u64 = 1024;

enum Numbers {
    Few(Vec<Rank>),
    Many(List),
}

impl Numbers {
    fn picks(&self) -> Box<dyn Picks> {
        match self {
            Self::Few(ranks) => Box::new(VecDeque::from(ranks.clone())),
            Self::Many(list) => list.picks(),
        }
    }
}

/// The numbers asked for, each keyed by its place among them.
pub(crate) struct Wanted {
    list: Numbers,
    len: u64,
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
    let (mut few, mut sorter, mut len) = (Vec::new(), None, 0);
    let (mut highest, mut is_ascending, mut n) = (None, true, population.records()?);
    for number in numbers {
        let number = number?;
        is_ascending &= highest <= Some(number);
        highest = highest.max(Some(number));
        if len == MANY {
            n = Some(population.count_and_keep(run)?);
        }
        if n.is_some_and(|n| highest >= Some(n)) {
            check(population, highest)?;
        }
        few.push(Rank { key: len, position: number });
        len += 1;
        if len > FEW {
            let memory = || population.memory(run) / 8 * 7;
            let sorter = sorter.get_or_insert_with(|| Sorter::new(&run.io, memory()));
            few.drain(..).try_for_each(|rank| sorter.push([rank.position, rank.key], &[]))?;
        }
    }
    few.sort_by_key(|rank| rank.position);
    let list = match sorter {
        Some(sorter) => Numbers::Many(List::sorted(run, sorter)?),
        None => Numbers::Few(few),
    };
    Ok(Wanted { list, len, highest, is_ascending })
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
    let density = (wanted.len as f64 / population.records_at_least().max(1) as f64).min(1.0);
    let pass = Pass {
        picks: &mut Distinct { picks: wanted.list.picks(), last: None },
        density,
        fields: None,
    };
    extract(run, population, pass, &mut |taken| emitter.put(taken.rank, taken.record))?;
    check(population, wanted.highest)?;
    emitter.finish()
}
