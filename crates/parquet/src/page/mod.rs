//! Decodes one page, as far as is needed and no further.
//!
//! A page is decompressed piece by piece, so its size costs time but no memory. The decoders are
//! this crate's own, because those of the `parquet` crate take whole pages, and size their buffers by
//! counts that they have not checked.

mod alp;
mod body;
mod codec;
mod decoded;
mod delta;
mod dictionary;
mod entry_points;
mod hybrid;
mod levels;
mod memory;
mod snappy;
mod stored;
mod values;

pub(super) use body::{Depth, Page};
pub(super) use codec::{Codec, zstd_decoder};
pub(super) use dictionary::Dictionary;
pub(super) use entry_points::{EntryPoints, FRAGMENT};
pub(super) use hybrid::Hybrid;
pub(super) use levels::Levels;
pub(super) use memory::PageMemory;
pub(super) use stored::{Prefetched, Stored};
pub(super) use values::Values;
