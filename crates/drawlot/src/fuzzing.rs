//! Internals for the targets in `fuzz/`. No other build has them.

pub use drawlot_stream::fuzzing::{Rules, json_field, number};
