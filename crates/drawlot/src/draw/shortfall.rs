//! What the user is told if there is less than was asked for, or more than a split takes.

use drawlot_core::runtime::Run;
use drawlot_core::value::Amount;
use drawlot_positions::Keys;

use super::picks::too_few;
use super::selection::Selection;
use crate::consume::{Columns, group_excerpts};
use crate::design::{Cut, Design};
use crate::population::Population;
use crate::select::GroupCounts;
use crate::{Error, ErrorKind, Fraction, Message, Result};

impl Selection<'_> {
    /// Says so if what is `there` is less than was asked for.
    pub(super) fn check_enough(&self, there: Amount) -> Result<()> {
        let asked = match (&self.design.cut, self.units()?) {
            (&Cut::Num(asked) | &Cut::Total(asked), _) => asked,
            (Cut::Fraction(share), Some(n)) if self.design.key.is_empty() => share.of(n),
            _ => return Ok(()),
        };
        if there >= Amount::whole(asked) {
            return Ok(());
        }
        let message = self.design.too_few(asked, "it has", there);
        too_few(&self.run.reporter, self.design, self.shortfall(message))
    }

    pub(super) fn shortfall(&self, message: String) -> Error {
        self.population.placed(Error::new(ErrorKind::TooFew, message))
    }

    /// Gives the warnings that cutting the groups has led to.
    pub(super) fn report_counts(&mut self, counts: GroupCounts) -> Result<()> {
        self.warn_of_groups_left_out(&counts)?;
        self.design
            .note(|outcome| (outcome.total, outcome.group_count) = (counts.total, counts.groups));
        if let Some(allocating) = &self.design.allocating {
            return self.report_allocation(allocating, &counts);
        }
        let GroupCounts { groups, short, least, units, drawn, .. } = counts;
        self.warn_of_leftovers(units, drawn);
        if groups == 0 {
            // With no records there is no group to be short, and the input is judged as a whole.
            if let Cut::Shares(shares) = &self.design.cut {
                shares
                    .ends(0, self.design.units())
                    .map_err(|error| self.population.placed(error))?;
            }
            return self.check_enough(Amount::ZERO);
        } else if short == 0 {
            return Ok(());
        } else if self.design.group_columns.is_empty() {
            return self.check_enough(least);
        }
        let asked = match (&self.design.cut, &self.design.measure) {
            (Cut::Total(amount), Some(measure)) => format!("the {amount} {measure}"),
            (Cut::Num(m), _) => format!("the {m} {}", self.design.units()),
            (Cut::Shares(_), _) => format!("the {}", self.design.units()),
            _ => "the share".into(),
        };
        let error = self.shortfall(format!(
            "{short} of {groups} groups have fewer than {asked} asked for (the smallest has {least})"
        ));
        if let Cut::Shares(_) = self.design.cut {
            self.run.reporter.warn(Message::of_error(
                "too-few",
                &error,
                "; the earlier parts are filled first",
            ));
            return Ok(());
        }
        too_few(&self.run.reporter, self.design, error)
    }

    /// The names of the groups of the records at some ascending positions. Only their hashes are known, so
    /// those records are read again.
    pub(super) fn group_names(&mut self, members: &[u64]) -> Result<Vec<String>> {
        if members.is_empty() {
            return Ok(Vec::new());
        }
        let columns = Columns::of(self.design, self.population)?;
        let texts = group_excerpts(self.run, self.population, &columns, members)?;
        Ok(texts.iter().map(|own| own.join(", ")).collect())
    }

    /// Names the groups that no seed would draw from.
    fn warn_of_groups_left_out(&mut self, counts: &GroupCounts) -> Result<()> {
        let GroupCounts { groups, left_out: left_out @ 1.., left_out_members, .. } = counts else {
            return Ok(());
        };
        let names = match &self.group_names(left_out_members)?[..] {
            [] => String::new(),
            names => format!(": {}", listed(names, *left_out)),
        };
        let text = match self.design.has_weights {
            true => format!(
                "nothing is drawn from {left_out} of {groups} groups, so sums by _weight leave them out{names}"
            ),
            false => format!(
                "nothing is drawn from {left_out} of {groups} groups, which are so small that their \
                 share rounds to 0{names}; raise --fraction, or draw from every group with -n"
            ),
        };
        self.run.reporter.warn(self.population.about(Message::new("group-left-out", text)));
        Ok(())
    }

    pub(super) fn warn_of_unshared_keys(&self) {
        if let Some(message) = unshared_keys(self.design) {
            self.run.reporter.warn(self.population.about(message));
        }
    }

    pub(super) fn warn_of_leftovers(&self, n: u64, taken: u64) {
        if let Some(message) = leftovers(self.design, n, taken) {
            self.run.reporter.warn(self.population.about(message));
        }
    }
}

/// Some `names` in quotes, and how many more there are of this `count`.
pub(super) fn listed(names: &[String], count: u64) -> String {
    let more = count.saturating_sub(names.len() as u64);
    let names = names.iter().map(|name| format!("{name:?}"));
    Vec::from_iter(names.chain((more > 0).then(|| format!("and {more} more")))).join(", ")
}

/// The warning for a stable split whose shares add up to less than all.
pub(crate) fn unshared_keys(design: &Design) -> Option<Message> {
    let Cut::Shares(shares) = &design.cut else { return None };
    let taken = shares.cumulative()?.last().filter(|&taken| taken != Fraction::ONE)?;
    let text = format!(
        "the shares add up to {taken}, so some keys are in no part; a share of `rest` would take them"
    );
    Some(Message::new("in-no-part", text))
}

/// The warning for a split that takes only some of the `n` units.
pub(crate) fn leftovers(design: &Design, n: u64, taken: u64) -> Option<Message> {
    (taken < n && matches!(design.cut, Cut::Shares(_))).then(|| {
        let (left, units) = (n - taken, design.units());
        let text =
            format!("{left} of {n} {units} are in no part; a share of `rest` would take them");
        Message::new("in-no-part", text)
    })
}

/// Gives the warnings about groups that were cut elsewhere. The design must have a seed.
pub(crate) fn report_groups(
    run: &Run,
    population: &mut Population,
    (design, keys): (&Design, &Keys),
    counts: GroupCounts,
) -> Result<()> {
    let seed = design.seed.expect("the groups were cut by it");
    Selection::new(run, population, design, seed, keys).report_counts(counts)
}
