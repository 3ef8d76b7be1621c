//! What the engine of drawlot and its formats share. Use the `drawlot` crate instead: this one is
//! internal, and may change in any release.
//!
//! | Module | Holds |
//! |---|---|
//! | [`source`] | the traits that a format implements, and through which the engine reads it |
//! | [`value`] | what a field holds, and how that is read as a number or hashed |
//! | [`infer`] | the columns and types that text shows, for a conversion |
//! | [`records`] | records, and the picks that say which of them to read |
//! | [`runtime`] | the threads, the memory budget and the messages of one run |
//! | [`codec`] | gzip, zstd, bzip2 and xz |
//! | [`settings`] | what the user has said about the inputs and the resources |
//!
//! `drawlot` re-exports some of these types. Their hidden methods are internal too.

// These lints are for items that users see. Those that `drawlot` re-exports meet them.
#![allow(missing_docs, missing_debug_implementations, clippy::len_without_is_empty)]

pub mod codec;
mod error;
pub mod infer;
pub mod records;
pub mod runtime;
pub mod settings;
pub mod source;
pub mod value;

pub use codec::Compression;
pub use error::{Error, ErrorKind, Result};
pub use runtime::{Message, Observer, Phase, Progress, Severity};
pub use settings::{Access, Format, Settings};
pub use source::{Cost, Layout};
