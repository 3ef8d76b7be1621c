//! Receipts: what a run has read and written, in a form that proves it and can be replayed.
//! `docs/receipts.md` has the format.
//!
//! | Module | Does |
//! |---|---|
//! | `format`, `request` | the members of a receipt; the request and the options as it holds them |
//! | `document` | writes and reads the JSON, with its checksum, in bounded memory |
//! | `issue` | makes the receipt of a run |
//! | `pinned`, `verify` | list just a receipt's files; hold those and the outputs to it |

mod document;
mod format;
mod issue;
mod pinned;
mod request;
mod verify;

pub(crate) use document::Receipt;
pub(crate) use format::OutputEntry;
pub(crate) use issue::{Drawing, FromCluster, Issuer};
pub(crate) use pinned::PinnedFiles;

/// The order in which a receipt has the outputs of some parallel datasets, which is that of the command
/// line: the first output of each dataset, then the second of each, and so on.
pub(crate) fn in_recorded_order<T>(by_dataset: Vec<T>, datasets: usize) -> Vec<T> {
    let each = (by_dataset.len() / datasets).max(1);
    let mut numbered: Vec<_> = by_dataset.into_iter().enumerate().collect();
    numbered.sort_by_key(|(at, _)| at % each);
    numbered.into_iter().map(|(_, output)| output).collect()
}
