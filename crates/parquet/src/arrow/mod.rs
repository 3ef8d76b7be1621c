//! Arrow IPC, as input and output. `docs/arrow.md` describes it for users.
//!
//! Its rows travel through the engine in the same cells as those of Parquet, so both share one schema,
//! and each can be written as the other. A file is a schema and then *batches* of rows. The body of a batch
//! has a few *buffers* for each array, such as its validity bits, its offsets and its values.
//!
//! | Module | Does |
//! |---|---|
//! | `types`, `hints` | say which Parquet type holds each of Arrow's, and which Arrow type a column gets |
//! | `contents`, `body` | find the batches; read some bytes of one's buffers |
//! | `gather`, `container` | make cells of the picked rows of a batch; serve the engine |
//! | `builder`, `writer` | make arrays of cells, and write those |

mod body;
mod builder;
mod container;
mod contents;
mod gather;
mod hints;
mod types;
mod writer;

use std::fmt::Display;

pub use container::open;
use drawlot_core::Error;
pub(crate) use hints::{HintJoiner, fields_for};
pub(crate) use types::{children, map_leaves, with_wide_indices};
pub(crate) use writer::ArrowWriter;

/// The error for bytes that break the rules of the format.
#[cold]
fn damaged(how: impl Display) -> Error {
    Error::data(format!("the Arrow data is damaged ({how}); get a good copy"))
}
