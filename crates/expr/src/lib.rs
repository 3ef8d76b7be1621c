//! The SQL expressions of `--where` and `--let`. Use the `drawlot` crate instead: this one is internal,
//! and may change in any release. It knows values, and no format.
//!
//! | Step | Module |
//! |---|---|
//! | Text becomes a syntax tree, within limits on its size | `parse` |
//! | Names become [inputs](Scope), and each operand gets the type that its use needs | `bind` |
//! | The [`Expr`] is worked out for one row | `evaluate`, with `functions`, `convert` and `time` |
//! | Or it is asked whether any row within some bounds could match | `prune` |

// These lints are for items that users see.
#![allow(missing_docs, missing_debug_implementations)]

mod bind;
mod convert;
mod evaluate;
mod functions;
mod parse;
mod prune;
mod scalar;
mod time;
mod tree;

pub use bind::{Scope, bind, likely_meant};
pub use convert::number_of;
pub use evaluate::Row;
pub use scalar::Scalar;
pub use tree::Expr;
