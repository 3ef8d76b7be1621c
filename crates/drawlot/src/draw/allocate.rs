//! Draws an allocation: in one pass over the columns, or in rounds if its shares are named.

use std::ops::Range;
use std::sync::atomic::AtomicU64;

use drawlot_core::records::Picks;
use drawlot_core::source::list_names;
use drawlot_core::value::Amount;
use drawlot_positions::Rank;

use super::rounds::{Round, Walk};
use super::selection::Selection;
use crate::consume::{Columns, Receiver};
use crate::design::{Allocating, next_round};
use crate::picks::SeededPicks;
use crate::plan::Pass;
use crate::population::PassInput;
use crate::select::Strata;
use crate::{Error, Result};

/// Some positions, and the places of the named groups that have their records there.
type Stretch = (Range<u64>, Range<usize>);

impl Selection<'_> {
    /// `out` gets a position once for each time that it is drawn.
    pub(super) fn allocate(
        &mut self,
        pass: &Pass,
        in_rounds: bool,
        out: &mut dyn Receiver,
    ) -> Result<()> {
        let allocating =
            self.design.allocating.as_ref().expect("the plan is that of an allocation");
        let columns = Columns::of(self.design, self.population)?;
        let all_inputs = self.population.positions_of_inputs();
        let inputs =
            if columns.groups_by_input() { named_inputs(allocating, &all_inputs)? } else { None };
        let mut strata = Strata::new(self.context(pass), allocating)?;
        let is_measured_late = columns.measures_records() || !self.mates.is_empty();
        let filters = strata.filters(is_measured_late && self.design.reads_every_record());
        let names_every_input = inputs.as_ref().is_some_and(|own| own.len() == all_inputs.len());
        if in_rounds {
            let groups = allocating.shares.named().map_or(0, <[_]>::len);
            let whole = || vec![(0..self.population.records_at_least(), 0..groups)];
            for (positions, groups) in inputs.unwrap_or_else(whole) {
                let mut walk = Walk::new(self, positions)?;
                while let Some(round) = next_of(&strata, groups.clone(), &walk) {
                    walk.go_on(self, round, &filters, |unit| strata.offer(unit.into()))?;
                }
            }
        } else {
            let mut picks = SeededPicks::new(self.keys, 0..u64::MAX, Rank::MIN..Rank::MAX);
            let input = PassInput::new(&pass.routes, &mut picks, 1.0);
            self.read(input, false, None, filters, |unit| strata.offer(unit.into()))?;
            self.run.ledger.add_draws(picks.draws());
        }
        let (draws, mut counts) = strata.finish()?;
        counts.may_have_more_groups = in_rounds && !names_every_input;
        self.hand_over_draws((draws, counts), out)
    }
}

/// Where each group lies, if the groups are inputs, the shares are named, and no input is given twice.
fn named_inputs(
    allocating: &Allocating,
    inputs: &[(&str, Range<u64>)],
) -> Result<Option<Vec<Stretch>>> {
    let Some(shares) = allocating.shares.named() else { return Ok(None) };
    let mut stretches = Vec::new();
    for (place, (name, _)) in shares.iter().enumerate() {
        let own = inputs.iter().filter(|(input, _)| *input == name[0]);
        stretches.extend(own.map(|(_, positions)| (positions.clone(), place..place + 1)));
        if stretches.last().is_none_or(|(_, groups)| groups.start != place) {
            let all = list_names(inputs.iter().map(|(input, _)| input.to_string()));
            return Err(Error::usage(format!(
                "--allocate names {:?}, which is no input; the inputs are {all}",
                name[0]
            )));
        }
    }
    Ok(Some(stretches).filter(|all| all.len() == shares.len()))
}

/// The round that the `groups` need next, unless they are full or have no more records. A group whose quota
/// is 0 must still show that it has one.
fn next_of(strata: &Strata<'_>, groups: Range<usize>, walk: &Walk) -> Option<Round<'static>> {
    static NO_BOUND: AtomicU64 = AtomicU64::new(u64::MAX);
    let open = groups.filter_map(|place| strata.lack(place)).filter(|_| !walk.is_over());
    let has_found_nothing = open.clone().any(|(sum, _)| sum == Amount::ZERO);
    let more = open.map(|(sum, quota)| next_round(walk.tried, sum, quota)).reduce(f64::max)?;
    Some(Round { more, has_found_nothing, bound: &NO_BOUND })
}
