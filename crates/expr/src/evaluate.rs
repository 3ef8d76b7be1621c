//! Works an expression out for one row.

use std::cmp::Ordering;

use drawlot_core::source::ValueType;
use drawlot_core::value::{DecimalStyle, Value};
use drawlot_core::{Error, Result};

use crate::convert::{Target, number_of};
use crate::functions::MOST_OPERANDS;
use crate::scalar::Scalar;
use crate::time::{DAY, unit};
use crate::tree::{Expr, Kind, Node};

/// One row of some inputs.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    /// For each input, its value in each row. An input with a single value has it in every row.
    pub inputs: &'a [&'a [Value<'a>]],
    pub row: usize,
    pub style: DecimalStyle,
}

impl<'a> Row<'a> {
    pub(crate) const NONE: Self = Self { inputs: &[], row: 0, style: DecimalStyle::Point };

    #[inline]
    fn input(self, number: usize) -> &'a Value<'a> {
        let values = self.inputs[number];
        values.get(self.row).unwrap_or(&values[0])
    }
}

/// The value of an input that is `stored` so.
#[inline]
pub(crate) fn load<'a>(value: &'a Value<'a>, stored: ValueType, name: &str) -> Result<Scalar<'a>> {
    let unfit =
        || Error::data(format!("{name} has {:?}, which does not fit its type", value.excerpt()));
    Ok(match (value, stored) {
        (Value::Text(_), ValueType::Number { .. }) => {
            number_of(value, DecimalStyle::Point).ok_or_else(unfit)?
        }
        (Value::Text(text), _) => Scalar::text(&**text),
        (Value::Absent | Value::Null, _) => Scalar::Null,
        (&Value::Integer(truth), ValueType::Boolean) => Scalar::Boolean(truth != 0),
        (&Value::Integer(days), ValueType::Date) => Scalar::Integer(i128::from(days) * DAY),
        (&Value::Integer(units), ValueType::Timestamp { digits } | ValueType::Time { digits }) => {
            Scalar::Integer(i128::from(units) * unit(digits))
        }
        (&Value::Integer(number), _) => Scalar::Integer(number.into()),
        (&Value::Float(number), _) => Scalar::Float(number),
        (Value::LongText(_), _) => {
            return Err(Error::limit(format!("the text of {name} is too long; raise --memory")));
        }
        (Value::Unreadable(error), _) => return Err(error.duplicate()),
        (Value::Unusable(error), _) => return Err(error.duplicate().at(name)),
    })
}

impl Expr {
    /// Whether a condition is true for the row, and neither false nor null.
    #[inline]
    pub fn holds(&self, row: Row<'_>) -> Result<bool> {
        Ok(self.truth(row)? == Some(true))
    }

    /// Its value for the row, as that of a field. Dates and times become text.
    pub fn value<'a>(&'a self, row: Row<'a>) -> Result<Value<'a>> {
        match self.kind.is_temporal() {
            true => self.converted(row, &Target::Any(Kind::Text), false),
            false => self.evaluate(row),
        }
        .map(Scalar::into_value)
    }

    fn truth(&self, row: Row<'_>) -> Result<Option<bool>> {
        Ok(match &*self.node {
            Node::Compare(comparison, [one, other]) => {
                let (first, second) = (one.evaluate(row)?, other.evaluate(row)?);
                order(one.kind, &first, &second, row).map(|order| comparison.holds(order))
            }
            Node::Among(operand, constants) => match operand.evaluate(row)? {
                Scalar::Null => None,
                own => {
                    let order = |other: &Scalar<'_>| other.compare(&own).unwrap_or(Ordering::Less);
                    Some(constants.binary_search_by(order).is_ok())
                }
            },
            Node::IsNull(operand) => Some(match *operand.node {
                // A list or a struct has no value that could be used, but it is there.
                Node::Input { number, .. } if matches!(row.input(number), Value::Unusable(_)) => {
                    false
                }
                _ => operand.evaluate(row)? == Scalar::Null,
            }),
            Node::Not(operand) => operand.truth(row)?.map(|truth| !truth),
            Node::Junction { decided_by, operands } => {
                let mut outcome = Some(!decided_by);
                for operand in operands {
                    match operand.truth(row)? {
                        Some(truth) if truth == *decided_by => return Ok(Some(truth)),
                        Some(_) => {}
                        None => outcome = None,
                    }
                }
                outcome
            }
            _ => match self.evaluate(row)? {
                Scalar::Boolean(truth) => Some(truth),
                _ => None,
            },
        })
    }

    /// Most operands are constants or inputs, so those cost no call.
    #[inline(always)]
    pub(crate) fn evaluate<'a>(&'a self, row: Row<'a>) -> Result<Scalar<'a>> {
        match &*self.node {
            Node::Constant(constant) => Ok(constant.borrowed()),
            Node::Input { number, stored, name } => load(row.input(*number), *stored, name),
            _ => self.evaluate_operands(row),
        }
    }

    fn evaluate_operands<'a>(&'a self, row: Row<'a>) -> Result<Scalar<'a>> {
        match &*self.node {
            Node::Convert { operand, to, is_try } => operand.converted(row, to, *is_try),
            Node::Case(operands) => {
                for [condition, result] in operands.as_chunks().0 {
                    if condition.holds(row)? {
                        return result.evaluate(row);
                    }
                }
                operands[operands.len() - 1].evaluate(row)
            }
            Node::Coalesce(operands) => {
                let mut values = operands.iter().map(|operand| operand.evaluate(row));
                values.find(|value| !matches!(value, Ok(Scalar::Null))).unwrap_or(Ok(Scalar::Null))
            }
            Node::Extreme(wanted, operands) => {
                operands.iter().try_fold(Scalar::Null, |best, operand| {
                    let own = operand.evaluate(row)?;
                    let is_better = match order(self.kind, &own, &best, row) {
                        Some(order) => order == *wanted,
                        // One is null, or is a word for a missing number that is beside a number.
                        None => best == Scalar::Null || !is_missing(&own, row),
                    };
                    Ok(if is_better { own } else { best })
                })
            }
            Node::Call(function, operands) => {
                let mut values = [const { Scalar::Null }; MOST_OPERANDS];
                for (value, operand) in values.iter_mut().zip(operands) {
                    *value = operand.evaluate(row)?;
                    if *value == Scalar::Null {
                        return Ok(Scalar::Null);
                    }
                }
                function.apply(values)
            }
            _ => Ok(self.truth(row)?.map_or(Scalar::Null, Scalar::Boolean)),
        }
    }

    #[inline]
    fn converted<'a>(&'a self, row: Row<'a>, to: &Target, is_try: bool) -> Result<Scalar<'a>> {
        match to.convert(self.evaluate(row)?, self.kind, row.style) {
            Ok(converted) => Ok(converted),
            Err(_) if is_try => Ok(Scalar::Null),
            Err(value) => Err(self.unconvertible(value, to)),
        }
    }

    #[cold]
    fn unconvertible(&self, value: Scalar<'_>, to: &Target) -> Error {
        let value = value.into_value();
        let (found, needed) = (value.excerpt(), to.name());
        let Some(name) = self.first_input() else {
            return Error::data(format!("{found:?} is not {needed}"));
        };
        let advice = value.number_advice().filter(|_| to.kind() == Kind::Number);
        let advice = advice.map_or(String::new(), |advice| format!("{advice}, or "));
        Error::data(format!(
            "{name} gives {found:?}, which is not {needed}; {advice}use TRY_CAST, which makes such a value null"
        ))
    }
}

fn is_missing(value: &Scalar<'_>, row: Row<'_>) -> bool {
    match value {
        Scalar::Text(text) => {
            number_of(&Value::Text((&**text).into()), row.style) == Some(Scalar::Null)
        }
        _ => *value == Scalar::Null,
    }
}

/// Orders two values of this `kind`. Two cells are ordered as numbers if one is a number, and the other is
/// one too or stands for a missing one. Digits after a leading zero are a code, and no number.
#[inline]
fn order(kind: Kind, first: &Scalar<'_>, second: &Scalar<'_>, row: Row<'_>) -> Option<Ordering> {
    if let (Kind::Cell, Scalar::Text(one), Scalar::Text(other)) = (kind, first, second)
        && ![one, other].iter().any(|own| matches!(own[..], [b'0', b'0'..=b'9', ..]))
        && let Some(one) = number_of(&Value::Text((&**one).into()), row.style)
        && let Some(other) = number_of(&Value::Text((&**other).into()), row.style)
        && (one != Scalar::Null || other != Scalar::Null)
    {
        return one.compare(&other);
    }
    first.compare(second)
}
