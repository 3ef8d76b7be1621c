//! The engine's side of a pass. It takes the [batches](drawlot_core::source::Batch) that any container
//! makes, and hands the records that matter to a [`Receiver`].
//!
//! | On any thread | |
//! |---|---|
//! | an [`Evaluator`](crate::compute::Evaluator) | drops the records that do not match, and computes columns |
//! | `values` | turns fields into weights, measures, groups and keys |
//! | `pairs` | joins the two records of an interleaved pair |
//! | a [`Filter`] | works out random keys, and drops the units that cannot be drawn |
//! | `worker` | runs those, and copies what is left |
//! | `written` | deals those copies out to the outputs, if they go straight there |
//!
//! In file order, `ordered` then hands those copies to the receiver. Filters go by bounds that the
//! receiver lowers meanwhile. A stale bound only lets more through, so the sample is the same.

mod columns;
mod excerpts;
mod findings;
mod notations;
mod ordered;
mod pairs;
mod pass;
mod spellings;
mod survey;
mod units;
mod values;
mod worker;
mod written;

pub(crate) use columns::Columns;
pub(crate) use excerpts::group_excerpts;
pub(crate) use pass::{Consumption, copy, copy_hits, read, read_and_survey};
pub(crate) use survey::{Survey, no_record_has};
pub(crate) use units::{Filter, KeepAll, Kept, Receiver, Unit, Units, Values};
pub(crate) use values::label_of;
pub(crate) use written::Written;
