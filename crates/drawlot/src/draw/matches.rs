//! The draws among the records that match a filter, for the designs that must first know them all.

use drawlot_core::records::Picks;
use drawlot_positions::{Keys, Rank};

use super::selection::Selection;
use crate::Result;
use crate::consume::{self, Columns, Consumption, KeepAll, Unit};
use crate::design::{Design, Method};
use crate::picks::{Numbered, SeededPicks, Within, WithinRanks, repeated_picks, systematic_picks};
use crate::plan::Pass;
use crate::population::PassInput;
use crate::select::{RankList, RankLog, rank_after_lowest};

/// The ranks of the matching records, or of as many of the lowest as the design draws.
#[derive(Clone)]
pub(crate) struct Matches(pub(super) RankList);

impl Selection<'_> {
    pub(super) fn list_matches(&mut self, pass: &Pass) -> Result<Matches> {
        let picks = &mut SeededPicks::new(self.keys, 0..u64::MAX, Rank::MIN..Rank::MAX);
        let (columns, mut log) = (
            &Columns::of_filter(self.design, self.population)?,
            RankLog::new(&self.run.io, pass.memory.bytes()),
        );
        let consumption = Consumption { keeps_records: false, ..Consumption::copying(columns) };
        let input = PassInput::new(&pass.routes, picks, 1.0);
        consume::read(
            self.run,
            self.population,
            input,
            consumption,
            || KeepAll,
            &mut |unit: Unit<'_>| log.push(unit.rank),
        )?;
        self.run.ledger.add_draws(picks.draws());
        log.into_list().map(Matches)
    }
}

impl Matches {
    pub(super) fn len(&self) -> u64 {
        self.0.len()
    }

    /// The rank that `m` of them lie below.
    pub(super) fn threshold(&self, m: u64) -> Result<Rank> {
        if m == 0 || m >= self.len() {
            return Ok(if m == 0 { Rank::MIN } else { Rank::MAX });
        }
        rank_after_lowest(m, self.len(), |visit| {
            let mut picks = self.0.picks();
            while let Some(rank) = picks.next_before(u64::MAX)? {
                visit(rank);
            }
            Ok(())
        })
    }

    /// Those that rank below `end`.
    pub(super) fn below(&self, end: Rank) -> Box<dyn Picks> {
        Box::new(WithinRanks(self.0.picks(), Rank::MIN..end))
    }

    /// The design's draws, repeats included, if the population has `n` records.
    pub(super) fn draws(&self, design: &Design, keys: &Keys, n: u64) -> Result<Box<dyn Picks>> {
        let numbered = |draws| Box::new(Numbered::new(draws, self.0.picks(), 0));
        let picks: Box<dyn Picks> = if design.has_replacement {
            numbered(repeated_picks(keys, self.len(), design.draws_among(self.len())))
        } else if design.method == Method::Systematic {
            numbered(systematic_picks(keys, self.len(), design.cut.of(self.len())))
        } else {
            // A ranking has left the skipped ones out already.
            let skip = if design.ranks_matches() { 0 } else { design.skip };
            let places = Design { skip, ..design.clone() }.places_among(self.len());
            let ranks = self.threshold(places.start)?..self.threshold(places.end)?;
            let picks = Box::new(WithinRanks(self.0.picks(), ranks));
            if design.is_shuffled {
                return Ok(picks);
            }
            picks
        };
        Ok(Box::new(Within(picks, design.shard_of(n))))
    }
}
