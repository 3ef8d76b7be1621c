//! Ranks records by their positions, where the cut cannot be found from n alone.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use drawlot_core::records::{Every, Picks};
use drawlot_positions::Rank;

use super::selection::{Ranking, Selection};
use crate::Result;
use crate::consume::{Kept, Receiver, Unit, Units};
use crate::picks::SeededPicks;
use crate::plan::Pass;
use crate::population::PassInput;

impl Selection<'_> {
    /// As the bound on the candidates' keys falls, the scan does little but count the records
    /// between one candidate and the next.
    pub(super) fn rank_by_position(
        &mut self,
        ranking: Ranking<'_>,
        out: &mut dyn Receiver,
    ) -> Result<()> {
        let (at_least, bound) = (self.population.records_at_least(), &AtomicU64::new(u64::MAX));
        let m = self.design.draws_among(u64::MAX).end;
        // More records can only lower the threshold, so without a filter the counted files give it a head start.
        let ranks =
            Rank::MIN..self.keys.threshold(if self.design.has_filter() { 0 } else { at_least }, m);
        let mut picks = match self.design.reads_every_record() {
            true => SeededPicks::new(self.keys, 0..u64::MAX, Rank::MIN..Rank::MAX),
            false => SeededPicks::new(self.keys, 0..u64::MAX, ranks).below(bound),
        };
        // The first batches are picked whole, but only the m lowest of each can be drawn. Finding the next
        // lowest as a bound pays if it drops half of the batch. With a filter all are kept, because
        // the bound decides which of its failures count.
        let is_plain = !self.design.has_filter() && !self.design.reads_every_record();
        let filter = |units: &Units<'_>, kept: &mut Vec<Kept>| {
            let mut bound = bound.load(Relaxed);
            if is_plain && units.ranks.len() as u64 / 2 > m {
                bound = bound.min(units.ranks.to_vec().select_nth_unstable(m as usize).1.key);
            }
            let below = units.ranks.iter().enumerate().filter(|(_, rank)| rank.key <= bound);
            kept.extend(below.map(|(row, rank)| Kept::new(row, rank.key, rank.position)));
        };
        let mut lowest = self.lowest_ranks(ranking.pass, bound);
        let input =
            PassInput::new(&ranking.pass.routes, &mut picks, m as f64 / at_least.max(1) as f64);
        let offer = |unit: Unit<'_>| lowest.offer(unit.rank, unit.values.measure, unit.record);
        self.read(input, ranking.keeps_records, Some(bound), || filter, offer)?;
        self.run.ledger.add_draws(picks.draws());
        self.check_enough(lowest.sum_after_skipped()?)?;
        lowest.finish(self.design, out)
    }

    /// Gives each record the key of its first byte, which finds the sample that probing would.
    pub(super) fn rank_by_first_byte(&mut self, pass: &Pass, out: &mut dyn Receiver) -> Result<()> {
        let (m, bound) = (self.design.cut.of(0), &AtomicU64::new(u64::MAX));
        // If all records are drawn in input order, their keys do not matter.
        if !self.design.is_shuffled
            && self.design.skip == 0
            && self.population.records()?.is_some_and(|n| n <= m)
        {
            return self.take_seeded(pass, out);
        }
        let (keys, draws) = (self.keys, &AtomicU64::new(0));
        let filter = |units: &Units<'_>, kept: &mut Vec<Kept>| {
            let bytes = units.first_byte(0)..units.first_byte(units.ranks.len() - 1) + 1;
            let end = Rank { key: bound.load(Relaxed), position: u64::MAX };
            let (mut ranks, mut row) = (keys.ranks(bytes, Rank::MIN..end), 0);
            for byte in &mut ranks {
                while units.first_byte(row) < byte.position {
                    row += 1;
                }
                if units.first_byte(row) == byte.position {
                    kept.push(Kept::new(row, byte.key, byte.position));
                }
            }
            draws.fetch_add(ranks.draws(), Relaxed);
        };
        let (mut lowest, every) = (self.lowest_ranks(pass, bound), &mut Every::default());
        let offer = |unit: Unit<'_>| lowest.offer(unit.rank, unit.values.measure, unit.record);
        self.read(PassInput::new(&pass.routes, every, 1.0), true, None, || filter, offer)?;
        self.run.ledger.add_draws(draws.load(Relaxed));
        self.check_enough(lowest.sum_after_skipped()?)?;
        lowest.finish(self.design, out)
    }
}
