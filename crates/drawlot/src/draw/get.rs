//! Records by number, in the order asked for.

use std::collections::VecDeque;

use drawlot_blocks::Sorter;
use drawlot_core::records::Picks;
use drawlot_core::runtime::{Run, SMALL_SPOOL};
use drawlot_positions::Rank;

use super::drawn::Drawn;
use super::execute::{execute, prepare};
use crate::order::Orderer;
use crate::output::{Emitter, RecordOutput};
use crate::picks::Distinct;
use crate::plan::{Plan, Planner};
use crate::population::{PassInput, Population};
use crate::select::{RankList, RankLog};
use crate::{Error, ErrorKind, Result, consume};

/// With this many numbers it is worth counting first, because a range may run far past the end.
const MANY: u64 = 1 << 20;

/// Setting up a sorter would take longer than looking up this many.
const FEW: u64 = 1024;

enum Sorted {
    Few(Vec<Rank>),
    Many(RankList),
}

/// The numbers asked for, in ascending order. The key of each is its place in the order given.
pub(crate) struct Numbers {
    sorted: Sorted,
    pub(crate) len: u64,
    highest: Option<u64>,
    /// They were given in ascending order.
    pub(crate) are_ascending: bool,
}

impl Numbers {
    /// Reads all the numbers, and fails at the first that is known not to exist.
    pub(crate) fn read(
        run: &Run,
        population: &mut Population,
        numbers: impl Iterator<Item = Result<u64>>,
    ) -> Result<Self> {
        let (mut few, mut sorter, mut len) = (Vec::new(), None, 0);
        let (mut highest, mut are_ascending, mut n) = (None, true, population.records()?);
        for number in numbers {
            let number = number?;
            are_ascending &= highest <= Some(number);
            highest = highest.max(Some(number));
            if len == MANY {
                let plan = Planner::new(run, population).count_for_later();
                prepare(run, population, &plan.passes)?;
                n = population.records()?;
            }

            few.push(Rank { key: len, position: number });
            len += 1;
            if len > FEW {
                let memory = || population.spill_memory(run).for_one_pass().bytes();
                let sorter = sorter.get_or_insert_with(|| Sorter::new(&run.io, memory()));
                few.drain(..).try_for_each(|rank| sorter.push([rank.position, rank.key], &[]))?;
            }
            if n.is_some_and(|n| highest >= Some(n)) {
                break;
            }
        }
        few.sort_by_key(|rank| rank.position);
        let sorted = match sorter {
            Some(sorter) => {
                Sorted::Many(RankList::sorted(sorter, RankLog::new(&run.io, SMALL_SPOOL))?)
            }
            None => Sorted::Few(few),
        };
        let numbers = Self { sorted, len, highest, are_ascending };
        numbers.check_exist(population).map(|()| numbers)
    }

    fn picks(&self) -> Box<dyn Picks> {
        match &self.sorted {
            Sorted::Few(ranks) => Box::new(VecDeque::from(ranks.clone())),
            Sorted::Many(list) => list.picks(),
        }
    }

    /// Fails at the first number in the order given that is known not to exist.
    fn check_exist(&self, population: &Population) -> Result<()> {
        let Some(n) = population.records()?.filter(|&n| self.highest >= Some(n)) else {
            return Ok(());
        };
        let (mut picks, mut first) = (self.picks(), Rank::MAX);
        while let Some(pick) = picks.next_before(u64::MAX)? {
            first = if pick.position >= n { first.min(pick) } else { first };
        }
        let message = format!("there is no record {}; it has {n}, numbered from 0", first.position);
        Err(population.placed(Error::new(ErrorKind::TooFew, message)))
    }
}

/// Writes the records with these numbers, and returns how many they are.
pub(crate) fn get(
    run: &Run,
    population: &mut Population,
    plan: &Plan,
    numbers: &Numbers,
    outputs: &mut [RecordOutput<'_>],
) -> Result<u64> {
    execute(run, population, plan, outputs, |population, outputs| {
        numbers.check_exist(population)?;
        let emitter = Emitter::new(run, outputs).repeat(Some(numbers.picks()));
        let orderer = plan.order().map(|sizes| Orderer::new(run, sizes, Some(numbers.len)));
        let mut emitter = emitter.by_key(orderer).begin()?;
        let density = numbers.len as f64 / population.records_at_least().max(1) as f64;
        let picks = &mut Distinct::new(numbers.picks());
        let until = Some(numbers.highest.map_or(0, |highest| highest.saturating_add(1)));
        let input = PassInput { until, ..PassInput::new(plan.routes(), picks, density) };
        let mut drawn = Drawn::new(population, &mut emitter);
        consume::copy(run, population, input, &mut drawn)?;
        drawn.checks.report(population, &run.reporter, false);
        numbers.check_exist(population)?;
        plan.start_ordering(run);
        emitter.finish()
    })
}
