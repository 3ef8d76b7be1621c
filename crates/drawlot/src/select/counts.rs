//! What cutting the groups has found, for the warnings.

use drawlot_core::value::Amount;

use super::groups::GroupContext;
use super::strata::Given;
use crate::Fraction;
use crate::design::Cut;

/// A warning names up to this many groups.
pub(crate) const MOST_NAMED: usize = 10;

#[derive(Debug, Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct GroupCounts {
    pub(crate) groups: u64,
    /// How many groups have less than was asked for, and what the smallest of those has.
    pub(crate) short: u64,
    pub(crate) least: Amount,
    /// How many units were ranked, and how many of them are drawn.
    pub(crate) units: u64,
    pub(crate) drawn: u64,
    /// What those add up to, if the cut is a total.
    pub(crate) total: Amount,
    /// How many groups get no draw, where the user is to be told of that.
    pub(crate) left_out: u64,
    /// The position of one member of each of the first few of those, in ascending order.
    pub(crate) left_out_members: Vec<u64>,
    /// What each group of an allocation has given.
    pub(crate) allocated: Vec<Given>,
    /// Named shares were filled without a look at every record, so there may be groups that have not been met.
    pub(crate) may_have_more_groups: bool,
}

impl GroupCounts {
    /// Notes a group of this many `units` if none is `drawn`, and either its fraction rounds to nothing or an
    /// estimate is to be made.
    pub(super) fn check_left_out(
        &mut self,
        context: GroupContext<'_>,
        (units, drawn): (u64, u64),
        member: Option<u64>,
    ) {
        let rounds_to_nothing = matches!(context.cut, Cut::Fraction(share) if *share != Fraction::ZERO && share.of(units) == 0);
        if context.has_groups && drawn == 0 && (rounds_to_nothing || context.has_weights) {
            self.left_out += 1;
            self.left_out_members.extend(member);
            self.left_out_members.sort_unstable();
            self.left_out_members.truncate(MOST_NAMED);
        }
    }

    /// Adds the counts of other groups, but none of the members that are left out.
    pub(crate) fn absorb(&mut self, other: &Self) {
        if other.short > 0 && (self.short == 0 || other.least < self.least) {
            self.least = other.least;
        }
        self.groups += other.groups;
        self.short += other.short;
        self.units += other.units;
        self.drawn += other.drawn;
        self.left_out += other.left_out;
        self.allocated.extend_from_slice(&other.allocated);
    }

    /// Notes a group, and what it has if that is too little.
    pub(super) fn add(&mut self, units: u64, drawn: u64, too_little: Option<Amount>) {
        (self.groups, self.units, self.drawn) =
            (self.groups + 1, self.units + units, self.drawn + drawn);
        if let Some(there) = too_little {
            self.least = if self.short == 0 { there } else { self.least.min(there) };
            self.short += 1;
        }
    }
}
