//! The one rule for where a draw stops.

use drawlot_core::value::Amount;

/// What the drawn units must add up to. Units are taken in rank order for as long as something is
/// missing, so the last one may overshoot. Unless they have measures, each counts as one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Quota {
    missing: Amount,
}

impl Quota {
    pub(crate) fn new(amount: Amount) -> Self {
        Self { missing: amount }
    }

    pub(crate) fn missing(self) -> Amount {
        self.missing
    }

    /// Whether units that add up to `sum` leave nothing missing.
    #[inline]
    pub(crate) fn is_reached_by(self, sum: Amount) -> bool {
        sum >= self.missing
    }

    /// Goes through `units` in rank order, and returns the last that is needed, if they are enough and
    /// any is needed. The quota is left as it was before that unit. So a unit may stand for a run of
    /// smaller ones, among which the search then goes on.
    pub(crate) fn last_needed<T>(
        &mut self,
        units: impl IntoIterator<Item = (T, Amount)>,
    ) -> Option<T> {
        if self.is_reached_by(Amount::ZERO) {
            return None;
        }
        for (unit, measure) in units {
            if self.is_reached_by(measure) {
                return Some(unit);
            }
            self.missing = self.missing - measure;
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_stops_at_the_first_unit_that_leaves_nothing_missing() {
        let units = [('a', 0), ('b', 3), ('c', 0), ('d', 4), ('e', 0)];
        let last = |amount| {
            let mut quota = Quota::new(Amount::whole(amount));
            let last = quota.last_needed(units.map(|(name, size)| (name, Amount::whole(size))));
            (last, quota.missing().to_string())
        };
        let expected = [(0, None, "0"), (3, Some('b'), "3"), (4, Some('d'), "1"), (8, None, "1")];
        for (amount, unit, missing) in expected {
            assert_eq!(last(amount), (unit, missing.into()), "{amount}");
        }
    }
}
