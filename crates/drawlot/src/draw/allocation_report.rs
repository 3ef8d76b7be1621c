//! What the user is told of an allocation: what each group gave, and which gave too little.

use drawlot_core::value::Amount;

use super::picks::too_few_with;
use super::selection::Selection;
use super::shortfall::listed;
use crate::design::Allocating;
use crate::select::{Given, GroupCounts, MOST_NAMED};
use crate::{Error, Message, Result};

/// The table has rows for this many groups.
const MOST_ROWS: usize = 20;

impl Selection<'_> {
    pub(super) fn report_allocation(
        &mut self,
        allocating: &Allocating,
        counts: &GroupCounts,
    ) -> Result<()> {
        // The named groups come first.
        let (given, named) = (&counts.allocated[..], allocating.shares.named());
        let (asked, unnamed) = given.split_at(named.map_or(given.len(), <[_]>::len));
        if let Some(place) = asked.iter().position(|own| own.member.is_none()) {
            return Err(self.population.placed(Error::usage(format!(
                "--allocate names {:?}, which no record{} has; `drawlot count --by` lists the groups",
                named.unwrap_or_default()[place].0.join(", "),
                self.design.qualifier()
            ))));
        } else if given.is_empty() {
            return self.check_enough(Amount::ZERO);
        } else if !unnamed.is_empty() || counts.may_have_more_groups {
            let text = "any group that --allocate does not name is left out";
            self.run.reporter.note(self.population.about(Message::new("allocation", text)));
        }
        let places = |is_wanted: fn(&Given) -> bool| {
            Vec::from_iter((0..given.len()).filter(|&place| is_wanted(&given[place])))
        };
        let short = places(|own| own.is_short);
        let undrawn =
            if self.design.has_weights { places(|own| own.drawn.records == 0) } else { Vec::new() };
        let rows = Vec::from_iter(0..asked.len().min(MOST_ROWS));
        let [short_names, undrawn_names, row_names] = self.names_of(
            allocating,
            given,
            [
                &short[..short.len().min(MOST_NAMED)],
                &undrawn[..undrawn.len().min(MOST_NAMED)],
                &rows,
            ],
        )?;
        if !short.is_empty() {
            let there = asked.iter().fold(Amount::ZERO, |sum, own| sum + own.drawn.measure);
            let amount = self.design.cut.amount().unwrap_or(0);
            let outcome = match named {
                _ if there < Amount::whole(amount) => {
                    format!(", so the sample has {there} of the {amount} asked for")
                }
                Some(_) => String::new(),
                None => ", and the others make up the rest".into(),
            };
            let message = format!(
                "{} of {} groups have too few {} for their shares ({})",
                short.len(),
                asked.len(),
                self.design.quota_name(),
                listed(&short_names, short.len() as u64)
            );
            let outcome = format!("; each gives all it has{outcome}");
            too_few_with(&self.run.reporter, self.design, self.shortfall(message), &outcome)?;
        }
        if !undrawn.is_empty() {
            // Only a few of the groups that are not named have been kept.
            let names = match unnamed.len() > MOST_NAMED {
                true => format!("{}, and others", listed(&undrawn_names, 0)),
                false => listed(&undrawn_names, undrawn.len() as u64),
            };
            let text = format!(
                "nothing is drawn from some groups, so sums by _weight leave them out: {names}"
            );
            self.run.reporter.warn(self.population.about(Message::new("group-left-out", text)));
        }
        self.show_table(&row_names, asked);
        Ok(())
    }

    /// The names of the groups in each of some lists of places.
    fn names_of<const N: usize>(
        &mut self,
        allocating: &Allocating,
        given: &[Given],
        lists: [&[usize]; N],
    ) -> Result<[Vec<String>; N]> {
        let named = allocating.shares.named().unwrap_or_default();
        let member = |place: &usize| given[*place].member.filter(|_| *place >= named.len());
        let mut members = Vec::from_iter(lists.iter().copied().flatten().filter_map(member));
        members.sort_unstable();
        members.dedup();
        let read = self.group_names(&members)?;
        let name = |place: &usize| match member(place) {
            Some(position) => read[members.partition_point(|&own| own < position)].clone(),
            None => named[*place].0.join(", "),
        };
        Ok(lists.map(|list| list.iter().map(name).collect()))
    }

    /// One note for each line. Only the first groups have `names`, and the others share a row.
    fn show_table(&self, names: &[String], given: &[Given]) {
        let row = |name: String, groups: &[Given]| {
            let records = groups.iter().map(|own| own.drawn.records).sum::<u64>();
            let measure = groups.iter().fold(Amount::ZERO, |sum, own| sum + own.drawn.measure);
            let rounds = groups.iter().map(|own| own.rounds).max().unwrap_or(0);
            [name, records.to_string(), measure.to_string(), rounds.to_string()]
        };
        let (columns, measure) = (self.design.group_columns.join(", "), self.design.quota_name());
        let mut rows = vec![[columns, "records".into(), measure, "rounds".into()]];
        rows.extend(names.iter().zip(given.chunks(1)).map(|(name, own)| row(name.clone(), own)));
        if let others @ [_, ..] = &given[names.len()..] {
            rows.push(row(format!("{} more", others.len()), others));
        }
        let width = |at: usize| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0);
        let figures = if self.design.cut.is_total() { &[1, 2, 3][..] } else { &[1, 3] };
        for row in &rows {
            let figures = figures.iter().map(|&at| format!("  {:>1$}", row[at], width(at)));
            let line = format!("{:<1$}{2}", row[0], width(0), String::from_iter(figures));
            self.run.reporter.note(Message::new("allocation", line));
        }
    }
}
