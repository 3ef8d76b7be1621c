//! Whether any of some rows could match, given only bounds on their values.

use std::cmp::Ordering;

use drawlot_core::source::Bounds;
use drawlot_core::value::Value;

use crate::convert::Target;
use crate::evaluate::{Row, load};
use crate::scalar::Scalar;
use crate::tree::{Expr, Kind, Node};

/// What is known of the rows.
#[derive(Clone, Copy)]
struct Known<'a> {
    /// The inputs that are the same in all the rows have their one value here, and the others none.
    constants: Row<'a>,
    bounds: &'a dyn Fn(usize) -> Option<&'a Bounds>,
}

impl Expr {
    /// False only if the condition is true for none of some rows. An input that is the same in all of them
    /// has its one value among the `constants`, and any other has none there, but may have `bounds`.
    pub fn may_hold<'a>(
        &self,
        constants: Row<'a>,
        bounds: &'a dyn Fn(usize) -> Option<&'a Bounds>,
    ) -> bool {
        self.may_be(true, Known { constants, bounds })
    }

    /// A null is neither true nor false.
    fn may_be(&self, truth: bool, known: Known<'_>) -> bool {
        if self.uses_only(&|input| !known.constants.inputs[input].is_empty()) {
            // A failure is left for the rows themselves to report.
            return self
                .evaluate(known.constants)
                .ok()
                .is_none_or(|own| own == Scalar::Boolean(truth));
        }
        match &*self.node {
            Node::Not(operand) => operand.may_be(!truth, known),
            Node::Junction { decided_by, operands } if *decided_by == truth => {
                operands.iter().any(|operand| operand.may_be(truth, known))
            }
            Node::Junction { operands, .. } => operands.iter().all(|own| own.may_be(truth, known)),
            Node::IsNull(operand) => operand.bounds(known).is_none_or(|(bounds, _)| {
                if truth { bounds.may_have_nulls } else { bounds.may_have_values }
            }),
            Node::Compare(comparison, [one, other]) => {
                let is_wanted = |order| comparison.holds(order) == truth;
                match (one.as_constant(), other.as_constant()) {
                    (_, Some(constant)) => one.may_be_ordered(constant, known, is_wanted),
                    (Some(constant), _) => {
                        other.may_be_ordered(constant, known, |order| is_wanted(order.reverse()))
                    }
                    _ => true,
                }
            }
            Node::Among(operand, constants) if truth => {
                let Some((bounds, [least, most])) = operand.bounds(known) else { return true };
                let first =
                    constants.partition_point(|own| own.compare(&least) == Some(Ordering::Less));
                let is_within = |own: &Scalar<'_>| own.compare(&most) != Some(Ordering::Greater);
                bounds.may_have_values && constants.get(first).is_some_and(is_within)
            }
            _ => true,
        }
    }

    /// Whether some value of it may stand in a wanted order to the `constant`.
    fn may_be_ordered(
        &self,
        constant: &Scalar<'_>,
        known: Known<'_>,
        is_wanted: impl Fn(Ordering) -> bool,
    ) -> bool {
        let Some((bounds, [least, most])) = self.bounds(known) else { return true };
        let lowest = least.compare(constant).unwrap_or(Ordering::Less);
        let highest = most.compare(constant).unwrap_or(Ordering::Greater);
        let mut orders = [Ordering::Less, Ordering::Equal, Ordering::Greater].into_iter();
        bounds.may_have_values
            && orders.any(|order| (lowest..=highest).contains(&order) && is_wanted(order))
    }

    /// The bounds of an input, with its least and its greatest value. One that is not known is null.
    fn bounds<'a>(&self, known: Known<'a>) -> Option<(&'a Bounds, [Scalar<'a>; 2])> {
        match &*self.node {
            Node::Input { number, stored, name } => {
                let bounds = (known.bounds)(*number)?;
                let end = |value: &'a Value<'a>| load(value, *stored, name).unwrap_or(Scalar::Null);
                Some((bounds, [end(&bounds.least), end(&bounds.most)]))
            }
            Node::Convert { operand, to: Target::Any(Kind::Timestamp), .. }
                if operand.kind == Kind::Date =>
            {
                operand.bounds(known)
            }
            _ => None,
        }
    }
}
