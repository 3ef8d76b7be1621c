//! Records as bytes, and the picks that say which of them to read.

mod picks;
mod record;
mod record_batch;

pub use picks::*;
pub use record::*;
pub use record_batch::*;
