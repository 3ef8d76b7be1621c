//! Where records go: their order, their routing among outputs, and committing the files together.

#[cfg(feature = "arrow")]
mod batches;
mod commit;
mod destination;
mod digest;
mod emitter;
mod encoders;
mod numbered;
mod open;
mod record_output;
mod sink;

pub(crate) use commit::{Claims, Unnamed, commit, finish};
pub use destination::{Output, Outputs};
pub(crate) use destination::{PerFile, Style};
pub(crate) use digest::{Digest, FileDigest, Hash};
pub(crate) use emitter::Emitter;
pub(crate) use numbered::numbered_path;
pub(crate) use open::{open, open_claiming, warn_of_partitions};
pub(crate) use record_output::RecordOutput;
