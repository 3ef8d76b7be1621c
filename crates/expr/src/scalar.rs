//! What an expression gives for one row.

use std::borrow::Cow;
use std::cmp::Ordering;

use drawlot_core::value::{Value, write_float};

#[derive(Clone, Debug, PartialEq)]
pub enum Scalar<'a> {
    Null,
    Boolean(bool),
    /// A whole number. A date or a time is one too: its nanoseconds since 1970, or since midnight.
    Integer(i128),
    Float(f64),
    Text(Cow<'a, [u8]>),
}

impl<'a> Scalar<'a> {
    pub(crate) fn text(text: impl Into<Cow<'a, [u8]>>) -> Self {
        Self::Text(text.into())
    }

    #[inline]
    pub(crate) fn borrowed(&self) -> Scalar<'_> {
        match self {
            Self::Text(text) => Scalar::Text(Cow::Borrowed(text)),
            other => other.clone(),
        }
    }

    pub(crate) fn into_owned(self) -> Scalar<'static> {
        match self {
            Self::Null => Scalar::Null,
            Self::Boolean(truth) => Scalar::Boolean(truth),
            Self::Integer(number) => Scalar::Integer(number),
            Self::Float(number) => Scalar::Float(number),
            Self::Text(text) => Scalar::text(text.into_owned()),
        }
    }

    pub(crate) fn to_float(&self) -> f64 {
        match *self {
            Self::Integer(number) => number as f64,
            Self::Float(number) => number,
            _ => f64::NAN,
        }
    }

    /// Its text. A null has none, and gives the empty one.
    pub(crate) fn into_text(self) -> Cow<'a, [u8]> {
        match self {
            Self::Null => Cow::Borrowed(b""),
            Self::Boolean(truth) => Cow::Borrowed(if truth { b"true" } else { b"false" }),
            Self::Integer(number) => number.to_string().into_bytes().into(),
            Self::Float(number) => {
                let mut text = Vec::new();
                write_float(&mut text, number);
                text.into()
            }
            Self::Text(text) => text,
        }
    }

    pub(crate) fn into_value(self) -> Value<'a> {
        match self {
            Self::Null => Value::Null,
            Self::Float(number) => Value::Float(number),
            Self::Integer(number) if i64::try_from(number).is_ok() => Value::Integer(number as i64),
            other => Value::Text(other.into_text()),
        }
    }

    /// Orders two values of one type, unless one is null. NaN equals itself, and is above every number.
    #[inline]
    pub(crate) fn compare(&self, other: &Scalar<'_>) -> Option<Ordering> {
        Some(match (self, other) {
            (Self::Text(own), Scalar::Text(other)) => own.cmp(other),
            (Self::Integer(own), Scalar::Integer(other)) => own.cmp(other),
            (Self::Boolean(own), Scalar::Boolean(other)) => own.cmp(other),
            (Self::Null, _) | (_, Scalar::Null) => return None,
            (&Self::Integer(own), &Scalar::Float(other)) => compare_exactly(own, other),
            (&Self::Float(own), &Scalar::Integer(other)) => compare_exactly(other, own).reverse(),
            _ => compare_floats(self.to_float(), other.to_float()),
        })
    }
}

fn compare_floats(one: f64, other: f64) -> Ordering {
    one.partial_cmp(&other).unwrap_or_else(|| one.is_nan().cmp(&other.is_nan()))
}

/// Two whole numbers that round to the same float are still told apart from it.
fn compare_exactly(whole: i128, float: f64) -> Ordering {
    compare_floats(whole as f64, float).then_with(|| whole.cmp(&(float as i128)))
}
