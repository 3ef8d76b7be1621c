//! What the user has said about the inputs, and about the resources that a run may use.

mod access;
mod choices;
mod fields;
mod format;
mod hints;
mod separator;

pub use access::*;
pub use choices::*;
pub use fields::*;
pub use format::*;
pub use hints::*;
pub use separator::*;
