//! Reads picked rows, from only the pages that hold them.
//!
//! | Module | Does |
//! |---|---|
//! | `layout` | says which cells are read of each row |
//! | `page_maps` | finds the pages of chunks: from an index, an offset index, or a walk |
//! | `window`, `plan` | take the picks a window at a time, and make a task of each page that holds some |
//! | `task`, `select` | read one such page on any thread; copy the picked cells out of it |
//! | `cells`, `batches` | hold those cells until the other columns have come; make batches of them on any thread |
//! | `rows` | runs all this as the stages of a pipeline |

mod batches;
mod cells;
mod layout;
mod page_maps;
mod plan;
mod rows;
mod select;
mod task;
mod window;

pub(super) use batches::{Delivery, JobRows, ReadyRows};
pub(super) use cells::CellWriter;
pub(super) use layout::RowLayout;
pub(super) use rows::{RowPicks, read_rows};
pub(super) use window::{Window, WindowPicks};
