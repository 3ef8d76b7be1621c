//! Rows as text: JSON Lines and tables. `docs/parquet.md` says what becomes of each type.

mod formulas;
mod json;
mod scalar;
mod time;
mod values;
mod writers;

pub(super) use values::value;
pub(super) use writers::TextWriter;
