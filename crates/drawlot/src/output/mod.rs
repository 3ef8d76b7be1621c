//! Where records go: their order, their routing among outputs, and committing the files together.

mod commit;
mod destination;
mod emitter;
mod encoders;
mod numbered;
mod open;
mod record_output;
mod sink;

pub(crate) use commit::commit;
pub use destination::{Output, Outputs};
pub(crate) use emitter::Emitter;
pub(crate) use open::{open, warn_of_partitions};
pub(crate) use record_output::RecordOutput;
