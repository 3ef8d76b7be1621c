//! The size of a NumPy dtype, as the header of an array describes it.

use drawlot_core::{Error, Result};

use super::literal::Literal;

fn unknown() -> Error {
    Error::data("the array's dtype is unknown or damaged")
}

/// The lengths of the axes in a shape.
pub(super) fn axes(shape: &Literal) -> Option<Vec<u64>> {
    let length =
        |axis: &Literal| if let Literal::Number(length) = *axis { Some(length) } else { None };
    match shape {
        Literal::Tuple(axes) => axes.iter().map(length).collect(),
        single => Some(vec![length(single)?]),
    }
}

/// The bytes that an array of this dtype with these axes takes.
pub(super) fn size_of_array(dtype: &Literal, axes: &[u64]) -> Result<u64> {
    axes.iter()
        .try_fold(size_of_item(dtype)?, |size, &axis| size.checked_mul(axis))
        .ok_or_else(unknown)
}

fn size_of_item(dtype: &Literal) -> Result<u64> {
    match dtype {
        Literal::Text(code) => size_of_scalar(code),
        Literal::Tuple(parts) => size_of_shaped(parts),
        // The fields include the padding between them. Each starts with its name.
        Literal::List(fields) => fields.iter().try_fold(0u64, |sum, field| match field {
            Literal::Tuple(parts) if !parts.is_empty() => {
                sum.checked_add(size_of_shaped(&parts[1..])?).ok_or_else(unknown)
            }
            _ => Err(unknown()),
        }),
        _ => Err(unknown()),
    }
}

fn size_of_shaped(parts: &[Literal]) -> Result<u64> {
    match parts {
        [dtype] => size_of_item(dtype),
        [dtype, shape] => size_of_array(dtype, &axes(shape).ok_or_else(unknown)?),
        _ => Err(unknown()),
    }
}

/// A code such as `<f4`, `|S10` or `<M8[ns]` has a byte order, a kind and a size.
fn size_of_scalar(code: &[u8]) -> Result<u64> {
    let code =
        str::from_utf8(code).map_err(|_| unknown())?.trim_start_matches(['<', '>', '|', '=']);
    let (kind, rest) = code.split_at_checked(1).ok_or_else(unknown)?;
    let count = || rest.split('[').next()?.parse::<u32>().ok().map(u64::from);
    let size = match kind {
        "O" => {
            return Err(Error::data(
                "the array holds Python objects, which are stored as one pickle; save it with a dtype of fixed size",
            ));
        }
        "?" => Some(1),
        "U" => count().map(|characters| 4 * characters),
        _ => count().filter(|_| "biufcmMSaV".contains(kind)),
    };
    size.ok_or_else(unknown)
}
