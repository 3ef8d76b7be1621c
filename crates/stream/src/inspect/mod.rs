//! Holds records to their file's dialect, since the dialect is only a guess from the first MiB.

mod footers;
mod inspector;
mod json;
mod problem;
mod row;

pub(super) use inspector::{LAST_RECORDS, TextInspector};
pub(super) use problem::Problem;
