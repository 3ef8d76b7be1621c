//! Runs an algorithm of the stream model as the records go by, with no count before it.

use drawlot_core::records::{BUFFERS, Picks, Record};
use drawlot_core::runtime::{Run, SpillMemory};
use drawlot_core::value::Amount;
use drawlot_positions::{Admission, OnePass, Rank};

use super::selection::Selection;
use crate::Result;
use crate::consume::{self, Receiver, Unit};
use crate::picks::hashed_rank;
use crate::plan::Pass;
use crate::population::PassInput;
use crate::select::Candidates;

impl Selection<'_> {
    pub(super) fn draw_in_one_pass(&mut self, pass: &Pass, out: &mut dyn Receiver) -> Result<()> {
        let (run, keys, m) = (self.run, self.keys, self.design.cut.of(0));
        let algorithm =
            self.design.one_pass(self.seed.bits).expect("the planner has checked the design");
        let (mut picks, mut admitted) = (Admissions(algorithm), Admitted::new(run, pass.memory));
        let mut admit = |unit: Unit<'_>| {
            if admitted.evicted.len() as u64 == m {
                admitted.drop_evicted()?;
            }
            admitted.push(unit.rank, unit.record)
        };
        let density = m as f64 / self.population.estimated_records().unwrap_or(0).max(1) as f64;
        consume::copy(
            run,
            self.population,
            PassInput::new(&pass.routes, &mut picks, density),
            &mut admit,
        )?;
        run.ledger.add_draws(picks.0.work().draws);
        run.ledger.add_work(picks.0.work());
        self.check_enough(Amount::whole(admitted.size))?;
        admitted.drain(BUFFERS, |pick| hashed_rank(keys, pick.position), out)
    }
}

/// The records that enter the sample. In place of a key, each has the position of the record that
/// it evicts, or its own if it evicts none. So the picks may run ahead of the records.
struct Admissions(OnePass);

impl Picks for Admissions {
    fn next_before(&mut self, end: u64) -> Result<Option<Rank>> {
        let rank =
            |Admission { position, evicted }| Rank { key: evicted.unwrap_or(position), position };
        Ok(self.0.admit_before(end)?.map(rank))
    }
}

/// The records of the sample so far, among some that have been evicted, in the order they came.
struct Admitted<'a> {
    run: &'a Run,
    memory: SpillMemory,
    records: Candidates<'a>,
    evicted: Vec<u64>,
    /// How many records the sample has.
    size: u64,
}

impl<'a> Admitted<'a> {
    fn new(run: &'a Run, memory: SpillMemory) -> Self {
        let records = Candidates::new(run, memory.for_one_pass_algorithm().1.for_best());
        Self { run, memory, records, evicted: Vec::new(), size: 0 }
    }

    fn push(&mut self, pick: Rank, record: Record<'_>) -> Result<()> {
        match pick.key == pick.position {
            true => self.size += 1,
            false => self.evicted.push(pick.key),
        }
        self.records.push(pick, record)
    }

    fn drop_evicted(&mut self) -> Result<()> {
        let fresh = Self { size: self.size, ..Self::new(self.run, self.memory) };
        let all = std::mem::replace(self, fresh);
        all.drain(1, |pick| pick, &mut |unit: Unit<'_>| self.records.push(unit.rank, unit.record))
    }

    /// Hands `out` the records of the sample. `rank_of` turns the rank under which a record was stored into
    /// the one that it goes out with. `batches` is as in [`Candidates::drain`].
    fn drain(
        mut self,
        batches: usize,
        rank_of: impl Fn(Rank) -> Rank + Sync,
        out: &mut dyn Receiver,
    ) -> Result<()> {
        self.evicted.sort_unstable();
        let mut evicted = self.evicted.into_iter().peekable();
        let select =
            |rank: Rank| Ok(evicted.next_if_eq(&rank.position).is_none().then(|| rank_of(rank)));
        self.records.drain(batches, select, out)
    }
}
