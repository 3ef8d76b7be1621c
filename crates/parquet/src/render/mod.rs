//! Rows as text: JSON Lines and tables. `docs/parquet.md` says what becomes of each type.

mod json;
mod parse;
mod scalar;
mod time;
mod values;
mod writers;

pub(super) use parse::put_parsed;
pub(super) use values::{operand_value, typed_value, value};
pub(super) use writers::TextWriter;
