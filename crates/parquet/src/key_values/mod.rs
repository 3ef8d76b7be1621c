//! Rewrites a footer's key-value metadata for an output that has other rows, and perhaps other columns.
//! What is not known to describe either is kept as it is.

mod arrow;
mod calendar;
mod categoricals;
mod join;
mod json;
mod meanings;
mod rewrite;

pub(super) use arrow::{ARROW, arrow_schema, set_arrow_schema};
pub(super) use calendar::calendars_differ;
pub use calendar::old_calendars;
pub(super) use categoricals::{categoricals, widen_indices};
pub(super) use join::join_geometries;
pub(super) use meanings::{Meanings, named_range_index};
pub(super) use rewrite::rewrite;
