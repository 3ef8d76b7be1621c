//! A value of one type as one of another: by `CAST`, or because of the way it is used.

use std::ops::RangeInclusive;

use drawlot_core::value::{DecimalStyle, Value};

use crate::scalar::Scalar;
use crate::time::{self, DAY};
use crate::tree::Kind;

#[derive(Clone)]
pub(crate) enum Target {
    /// Any value of this type.
    Any(Kind),
    /// The nearest whole number, which must lie in this range.
    Integer(RangeInclusive<i128>),
    Float,
    /// The nearest number with this many digits after its point.
    Decimal(i32),
}

impl Target {
    pub(crate) fn kind(&self) -> Kind {
        if let Self::Any(kind) = *self { kind } else { Kind::Number }
    }

    pub(crate) fn is_possible_from(&self, from: Kind) -> bool {
        use Kind::{Boolean, Date, Null, Number, Time, Timestamp};
        match (from, self.kind()) {
            (Boolean | Number, Boolean | Number) | (Date | Timestamp, Date | Timestamp) => true,
            (Null, _) | (Timestamp | Time, Time) => true,
            (from, to) => from.is_text() || to.is_text(),
        }
    }

    /// What messages call a value of it.
    pub(crate) fn name(&self) -> String {
        match self {
            Self::Integer(range) => format!("a number from {} to {}", range.start(), range.end()),
            _ => self.kind().name().into(),
        }
    }

    /// Converts a value of the type `from`. One that cannot be converted comes back as the error.
    #[inline]
    pub(crate) fn convert<'a>(
        &self,
        value: Scalar<'a>,
        from: Kind,
        style: DecimalStyle,
    ) -> Result<Scalar<'a>, Scalar<'a>> {
        let converted = match (&value, self.kind()) {
            (Scalar::Null, _) => return Ok(value),
            (&Scalar::Integer(moment), Kind::Text) if from.is_temporal() => {
                time::format(moment, from).map(|text| Scalar::text(text.into_bytes()))
            }
            (_, Kind::Text) => return Ok(Scalar::Text(value.into_text())),
            // Where a file has no types, a cell may be a truth that is cast to 1 or 0.
            (Scalar::Text(text), _)
                if from == Kind::Cell
                    && matches!(self, Self::Integer(_))
                    && matches!(&**text, b"true" | b"false") =>
            {
                Some(Scalar::Integer((&**text == b"true").into()))
            }
            (Scalar::Text(text), to) => parse(text, to, style),
            (&Scalar::Boolean(truth), Kind::Number) => Some(Scalar::Integer(truth.into())),
            (Scalar::Integer(_) | Scalar::Float(_), Kind::Boolean) => {
                Some(Scalar::Boolean(value.to_float() != 0.0))
            }
            _ => Some(value.clone()),
        };
        converted.and_then(|own| self.narrow(own, from.is_text())).ok_or(value)
    }

    /// Makes a value of the right type into one that the target allows.
    #[inline]
    fn narrow<'a>(&self, value: Scalar<'a>, was_text: bool) -> Option<Scalar<'a>> {
        Some(match (self, value) {
            (Self::Any(Kind::Date), Scalar::Integer(own)) => {
                Scalar::Integer(own - own.rem_euclid(DAY))
            }
            (Self::Any(Kind::Time), Scalar::Integer(own)) => Scalar::Integer(own.rem_euclid(DAY)),
            (Self::Integer(range), Scalar::Integer(own)) if !range.contains(&own) => return None,
            (Self::Integer(range), Scalar::Float(own)) => {
                // As in DuckDB, halves go to the even number unless they were written in decimal.
                let whole = if was_text { own.round() } else { own.round_ties_even() };
                let fits = whole.abs() < 2f64.powi(127) && range.contains(&(whole as i128));
                Scalar::Integer(fits.then_some(whole as i128)?)
            }
            (Self::Float, Scalar::Integer(own)) => Scalar::Float(own as f64),
            (&Self::Decimal(digits), Scalar::Float(own)) => Scalar::Float(round(own, digits)),
            (_, value) => value,
        })
    }
}

/// Rounds halves away from zero, at this many digits after the point.
pub(crate) fn round(number: f64, digits: i32) -> f64 {
    let scale = 10f64.powi(digits.saturating_abs());
    let rounded = match digits {
        0.. => (number * scale).round() / scale,
        _ if scale.is_infinite() => 0.0,
        _ => (number / scale).round() * scale,
    };
    if rounded.is_finite() && number.is_finite() { rounded } else { number }
}

/// Text as a value of another type. A word for a missing value is null.
#[inline]
fn parse(text: &[u8], to: Kind, style: DecimalStyle) -> Option<Scalar<'static>> {
    let is_among = |words: [&str; 5]| {
        words.iter().any(|word| word.as_bytes().eq_ignore_ascii_case(text.trim_ascii()))
    };
    let parsed = match to {
        Kind::Number => return number_of(&Value::Text(text.into()), style),
        Kind::Boolean if is_among(["true", "t", "yes", "y", "1"]) => Some(Scalar::Boolean(true)),
        Kind::Boolean if is_among(["false", "f", "no", "n", "0"]) => Some(Scalar::Boolean(false)),
        Kind::Boolean => match number_of(&Value::Text(text.into()), style)? {
            Scalar::Null => None,
            number => Some(Scalar::Boolean(number.to_float() != 0.0)),
        },
        Kind::Date | Kind::Timestamp => time::parse_timestamp(text).map(Scalar::Integer),
        Kind::Time => time::parse_time(text).map(Scalar::Integer),
        _ => None,
    };
    parsed.or_else(|| Value::Text(text.into()).is_missing().then_some(Scalar::Null))
}

/// A value as a number, by the rules of weights, or as null if it stands for a missing one. Whole numbers
/// keep all their digits.
#[inline]
pub fn number_of(value: &Value<'_>, style: DecimalStyle) -> Option<Scalar<'static>> {
    // Up to here, a float holds every whole number.
    const EXACT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;
    let Some((number, _)) = value.number(style) else {
        return value.is_missing().then_some(Scalar::Null);
    };
    Some(match value {
        &Value::Integer(whole) => Scalar::Integer(whole.into()),
        Value::Text(text) if !text.iter().any(|byte| matches!(byte, b'.' | b',' | b'e' | b'E')) => {
            if number.abs() < EXACT {
                return Some(Scalar::Integer((number as i64).into()));
            }
            str::from_utf8(text).ok()?.trim().parse().map_or(Scalar::Float(number), Scalar::Integer)
        }
        // Such as a decimal of Parquet, whose fraction may be all zeros.
        Value::Text(text) if number.abs() >= EXACT => {
            let whole = str::from_utf8(text).ok()?.trim().trim_end_matches('0').strip_suffix('.');
            whole.and_then(|own| own.parse().ok()).map_or(Scalar::Float(number), Scalar::Integer)
        }
        _ => Scalar::Float(number),
    })
}
