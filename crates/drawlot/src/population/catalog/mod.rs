//! The catalog: the indexes of all the files below a directory or a prefix, with what is needed to
//! know those files without opening them. `docs/catalog-format.md` has the layout.
//!
//! | Module | Does |
//! |---|---|
//! | `entry`, `file` | read and write the bytes of one file's entry, and of a table or a pack |
//! | `location` | names the catalog's folder and the files in it |
//! | `coverage`, `above` | find the catalog of each input; look in the folders above one |
//! | `entries`, `contents` | keep the entries for one run; match them with a listing |
//! | `restore` | opens a file from its entry |
//! | `task`, `writer`, `update` | index one file; write packs and the table; bring a catalog up to date |

mod above;
mod contents;
mod coverage;
mod entries;
mod entry;
mod file;
mod location;
mod restore;
mod task;
mod update;
mod writer;

pub(crate) use contents::{Catalog, Staleness};
pub(crate) use coverage::{Coverage, Stretch};
pub(crate) use entries::Entries;
pub(crate) use restore::Restorer;
pub use task::Portable;
pub(crate) use task::Task;
pub(crate) use update::{Updated, has_catalog, pending, update};
