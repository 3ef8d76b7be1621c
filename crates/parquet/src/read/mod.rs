//! Reads picked rows, from only the pages that hold them.
//!
//! | Module | Does |
//! |---|---|
//! | `page_maps` | finds the pages of chunks: from an index, an offset index, or a walk |
//! | `plan` | takes the picks a window at a time, and makes a task of each page that holds some |
//! | `task`, `select` | read one such page on any thread; copy the picked cells out of it |
//! | `cells`, `rows` | hold those cells until the other columns have come; join them into rows |

mod cells;
mod page_maps;
mod plan;
mod rows;
mod select;
mod task;

pub(super) use rows::{Wanted, read_rows};
