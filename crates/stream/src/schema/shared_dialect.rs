//! The one dialect that reads several tables, each of which was detected on its own.

use crate::records::{Dialect, Quoting};

/// A detail in which two tables cannot be read alike.
#[derive(Clone, Copy)]
pub(super) struct Clash {
    pub(super) what: &'static str,
    /// Words the detail as one dialect has it.
    pub(super) show: fn(&Dialect) -> String,
    pub(super) way_out: &'static str,
}

/// `own`, changed as little as it must be to read the rows of `theirs` too.
pub(super) fn shared_dialect(own: &Dialect, theirs: &Dialect) -> Result<Dialect, Clash> {
    if !own.format.is_table() {
        return Ok(*own);
    }
    let readings = |dialect: &Dialect| dialect.other_readings | Quoting::of(dialect).bit();
    let other_readings = readings(own) & readings(theirs);
    let mut ways = [Quoting::of(own), Quoting::of(theirs)].into_iter().chain(Quoting::ALL);
    let way = ways.find(|way| other_readings & way.bit() != 0).ok_or(Clash {
        what: "quoting",
        show: show_quoting,
        way_out: "make them alike, or say how all are read with --quote and --escape",
    })?;
    let mut shared = Dialect { other_readings, ..way.applied_to(own) };

    let has_rows = |dialect: &Dialect| dialect.other_readings & Quoting::ANY_ROW_NAMES == 0;
    if own.has_row_names != theirs.has_row_names && has_rows(theirs) {
        if has_rows(own) {
            let show = |dialect: &Dialect| {
                if dialect.has_row_names { "row names" } else { "a named column" }.into()
            };
            return Err(Clash { what: "first field", show, way_out: "make them alike" });
        }
        (shared.has_row_names, shared.columns) = (theirs.has_row_names, theirs.columns);
    }
    // A table of one column gives way to one with more, and to one whose text may hold commas.
    if own.columns <= 1 && (theirs.columns > 1 || own.delimiter == b',') {
        (shared.delimiter, shared.columns) = (theirs.delimiter, own.columns.max(theirs.columns));
    }
    Ok(shared)
}

fn show_quoting(dialect: &Dialect) -> String {
    let quotes = match (dialect.quote, dialect.skips_spaces) {
        (None, _) => "no quotes",
        (_, true) => "quotes after spaces",
        (_, false) => "quotes",
    };
    let escapes = if dialect.escape.is_some() { "escapes" } else { "no escapes" };
    format!("{quotes} with {escapes}")
}
