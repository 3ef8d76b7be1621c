//! How a file that keeps statistics learns which of its records cannot match a filter.

use crate::value::Value;

/// What is known of one field in some records. Its values are those of an [operand](super::Usage::Operand).
pub struct Bounds {
    /// No value is less than the one, or greater than the other. Either is null if it is not known.
    pub least: Value<'static>,
    pub most: Value<'static>,
    pub may_have_nulls: bool,
    pub may_have_values: bool,
}

/// The filter of a pass. The engine applies it to every record that it is handed, so a file need not.
pub trait Condition: Sync {
    /// The places, among the fields that are read, of those that it uses.
    fn fields(&self) -> Vec<usize>;

    /// False only if none of some records of a file can match. That file has this `number` and `name`.
    /// `bounds` has what is known of each field that is read, and may leave the last ones out.
    fn may_hold(&self, file: (usize, &str), bounds: &[Option<Bounds>]) -> bool;
}
