//! Building an index with a scan, and keeping a stored one up to date.

mod build;
mod maintain;

pub(super) use build::write_temporary;
pub(super) use maintain::{confirm, maintain, write_for_catalog};
