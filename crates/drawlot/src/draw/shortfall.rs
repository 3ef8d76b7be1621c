//! What the user is told if there is less than was asked for, or more than a split takes.

use drawlot_core::value::Amount;

use super::picks::too_few;
use super::selection::Selection;
use crate::consume::{Columns, group_excerpts};
use crate::design::Cut;
use crate::select::GroupCounts;
use crate::{Error, ErrorKind, Result};

impl Selection<'_> {
    /// Says so if what is `there` is less than was asked for. `condition` says, for the message, which
    /// records count.
    pub(super) fn check_enough(&self, there: Amount, condition: &str) -> Result<()> {
        let asked = match (&self.design.cut, self.units()?) {
            (&Cut::Num(asked) | &Cut::Total(asked), _) => asked,
            (Cut::Fraction(share), Some(n)) if self.design.key.is_empty() => share.of(n),
            _ => return Ok(()),
        };
        if there >= Amount::whole(asked) {
            return Ok(());
        }
        let what = self.design.quota_name();
        let message = format!(
            "{asked} {what} were asked for, but it has {there}{condition}{}",
            self.design.qualifier()
        );
        too_few(&self.run.reporter, self.design, self.shortfall(message))
    }

    fn shortfall(&self, message: String) -> Error {
        self.population.placed(Error::new(ErrorKind::TooFew, message))
    }

    /// Gives the warnings that cutting the groups has led to.
    pub(super) fn report_counts(&mut self, counts: GroupCounts) -> Result<()> {
        self.warn_of_groups_left_out(&counts)?;
        let GroupCounts { groups, short, least, units, drawn, .. } = counts;
        self.warn_of_leftovers(units, drawn);
        if groups == 0 {
            // With no records there is no group to be short, and the input is judged as a whole.
            if let Cut::Shares(shares) = &self.design.cut {
                shares
                    .ends(0, self.design.units())
                    .map_err(|error| self.population.placed(error))?;
            }
            return self.check_enough(Amount::ZERO, "");
        } else if short == 0 {
            return Ok(());
        } else if self.design.group_columns.is_empty() {
            let condition =
                if self.design.weight.is_some() { " with a weight above 0" } else { "" };
            return self.check_enough(least, condition);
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
            self.run.reporter.warn(format!("{error}; the earlier parts are filled first"));
            return Ok(());
        }
        too_few(&self.run.reporter, self.design, error)
    }

    /// Names the groups that no seed would draw from. Only their hashes are known, so a record of each
    /// is read again.
    fn warn_of_groups_left_out(&mut self, counts: &GroupCounts) -> Result<()> {
        let GroupCounts { groups, left_out: left_out @ 1.., left_out_members, .. } = counts else {
            return Ok(());
        };
        let columns = Columns::of(self.design, self.population)?;
        let labels = group_excerpts(self.run, self.population, &columns, left_out_members)?;
        let mut names: Vec<_> =
            labels.iter().map(|label| format!("{:?}", label.join(", "))).collect();
        if let more @ 1.. = left_out - names.len() as u64 {
            names.push(format!("and {more} more"));
        }
        self.run.reporter.warn(format!(
"{}: nothing is drawn from {left_out} of {groups} groups, which are so small that their \
                 share rounds to 0: {}; raise --fraction, or draw from every group with -n",
self.population.name(), names.join(", ")
));
        Ok(())
    }

    /// Warns if a split takes only some of the `n` units.
    pub(super) fn warn_of_leftovers(&self, n: u64, taken: u64) {
        if taken < n && matches!(self.design.cut, Cut::Shares(_)) {
            let (name, left, units) = (self.population.name(), n - taken, self.design.units());
            self.run.reporter.warn(format!(
                "{name}: {left} of {n} {units} are in no part; a share of `rest` would take them"
            ));
        }
    }
}
