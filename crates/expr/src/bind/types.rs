//! Gives operands the types that their use needs.

use drawlot_core::{Error, Result};
use sqlparser::ast::{DataType, ExactNumberInfo};

use super::{build, unknown};
use crate::convert::Target;
use crate::scalar::Scalar;
use crate::time::parse_timestamp;
use crate::tree::{Expr, Kind, Node};

pub(super) fn cast(operand: Expr, to: Target, is_try: bool) -> Result<Expr> {
    let kind = to.kind();
    if !to.is_possible_from(operand.kind) {
        let (what, own) = (operand.first_input().unwrap_or("a constant"), operand.kind.name());
        return Err(Error::usage(format!("{what} gives {own} where {} is needed", kind.name())));
    } else if kind == Kind::Text && operand.kind == Kind::Cell {
        return Ok(Expr { kind, ..operand });
    }
    build(Node::Convert { operand, to, is_try }, kind)
}

pub(super) fn converted(operand: Expr, kind: Kind) -> Result<Expr> {
    if operand.kind == kind || operand.kind == Kind::Null {
        Ok(Expr { kind, ..operand })
    } else {
        cast(operand, Target::Any(kind), false)
    }
}

/// Converts the operands to one type, and returns that too.
pub(super) fn alike(operands: Vec<Expr>) -> Result<(Vec<Expr>, Kind)> {
    use Kind::{Boolean, Cell, Date, Null, Number, Text, Time, Timestamp};
    // Each gives way to those after it.
    const STRENGTHS: [Kind; 8] = [Null, Cell, Text, Boolean, Number, Date, Timestamp, Time];
    let has = |kind: &Kind| operands.iter().any(|operand| operand.kind == *kind);
    let kind = match STRENGTHS.into_iter().rfind(has).unwrap_or(Null) {
        // Text may have a time of day, which a date would lose.
        Date if has(&Text) || has(&Cell) => Timestamp,
        Time if has(&Timestamp) => {
            return Err(Error::usage("a time of day does not go with a date"));
        }
        strongest => strongest,
    };
    Ok((operands.into_iter().map(|operand| converted(operand, kind)).collect::<Result<_>>()?, kind))
}

/// The same for operands that are compared. Text that spells a date makes a date of a cell: one moment
/// has many spellings, and as text those would be in the wrong order.
pub(super) fn comparable(operands: Vec<Expr>) -> Result<Vec<Expr>> {
    let spells_date = |own: &&Expr| {
        matches!(own.as_constant(), Some(Scalar::Text(text))
            if text.get(4) == Some(&b'-') && parse_timestamp(text).is_some())
    };
    let cells = operands.iter().filter(|own| own.kind == Kind::Cell).count();
    if cells == 1 && operands.iter().filter(spells_date).count() == operands.len() - 1 {
        return operands.into_iter().map(|own| converted(own, Kind::Timestamp)).collect();
    }
    Ok(alike(operands)?.0)
}

pub(super) fn target_of(data_type: &DataType) -> Result<Target> {
    let signed = |bits: u32| Target::Integer(i128::MIN >> (128 - bits)..=i128::MAX >> (128 - bits));
    let unsigned = |bits: u32| Target::Integer(0..=(1 << bits) - 1);
    if let DataType::Decimal(size) | DataType::Numeric(size) = data_type {
        return Ok(Target::Decimal(match *size {
            ExactNumberInfo::None => 3,
            ExactNumberInfo::Precision(_) => 0,
            ExactNumberInfo::PrecisionAndScale(_, scale) => scale.clamp(0, 38) as i32,
        }));
    }
    let name = data_type.to_string().to_uppercase();
    Ok(match name.split('(').next().unwrap_or_default() {
        "BOOLEAN" | "BOOL" => Target::Any(Kind::Boolean),
        "VARCHAR" | "TEXT" | "STRING" | "CHAR" => Target::Any(Kind::Text),
        "DATE" => Target::Any(Kind::Date),
        "TIME" => Target::Any(Kind::Time),
        "TIMESTAMP" | "TIMESTAMPTZ" | "TIMESTAMP WITH TIME ZONE" | "DATETIME" => {
            Target::Any(Kind::Timestamp)
        }
        "DOUBLE" | "DOUBLE PRECISION" | "FLOAT" | "REAL" => Target::Float,
        "TINYINT" => signed(8),
        "SMALLINT" => signed(16),
        "INTEGER" | "INT" => signed(32),
        "BIGINT" => signed(64),
        "HUGEINT" => signed(128),
        "UTINYINT" => unsigned(8),
        "USMALLINT" => unsigned(16),
        "UINTEGER" => unsigned(32),
        "UBIGINT" => unsigned(64),
        _ => return Err(unknown(data_type)),
    })
}
