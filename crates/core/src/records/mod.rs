//! Records as bytes, and the picks that say which of them to read.

mod counted;
mod picks;
mod record;
mod record_buffer;
mod record_slice;

pub use counted::*;
pub use picks::*;
pub use record::*;
pub use record_buffer::*;
pub use record_slice::RecordSlice;
