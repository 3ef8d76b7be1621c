//! The layer through which every byte of drawlot's data, index, spill and output passes.
//!
//! An [`Io`] stands for one run. It opens inputs as a [`Device`] (read anywhere, many requests at
//! once) or a [`Stream`] (read once), creates outputs that appear whole or not at all
//! ([`AtomicFile`]), and holds what outgrows memory ([`Spool`], [`Sorter`]). It counts the blocks
//! that all of them move ([`Counts`]), and a [`CostModel`] predicts those counts.
//!
//! With the `remote` feature, a path may be a URL (see [`is_url`]). A run reads one version of each
//! object: the one that it first saw.
//!
//! Interrupted calls are retried and partial transfers continued, so callers see a whole transfer
//! or an error. Errors keep their [`std::io::ErrorKind`] and name the file, the operation and the
//! place. The crate needs a Unix system.
//!
//! ```
//! use std::sync::Arc;
//! use drawlot_blocks::{Io, Offset, Traffic, Virtual};
//!
//! let io = Io::builder().block_size(4096).build();
//! let device = io.device(Arc::new(Virtual::new(1 << 50)), "a pebibyte", Traffic::Data);
//!
//! let mut word = [0; 8];
//! device.read_at(Offset(8 << 40), &mut word)?;
//! assert_eq!(u64::from_le_bytes(word), 1 << 40);
//! assert_eq!(io.counts().data_blocks_read, 1);
//! # Ok::<(), std::io::Error>(())
//! ```

#[cfg(not(unix))]
compile_error!("drawlot needs a Unix system; on Windows, use WSL");

mod atomic;
mod backends;
mod buffer;
mod cancel;
mod context;
mod cost;
mod counts;
mod device;
mod error;
mod faults;
mod open;
#[doc(hidden)]
pub mod process;
mod read_log;
mod remove;
mod request;
mod semaphore;
mod slab;
mod sorter;
mod spelling;
mod spill;
mod spool;
mod spool_writer;
mod stall;
mod storage;
mod stream;
mod sync;
mod system;
mod temp_dir;
mod thread_pool;
mod units;
mod url;
mod writer;

pub use atomic::{AtomicFile, ParkedFile, Undo, files_settled};
pub use backends::{Backend, Listed, Memory, ParseBackendError, Virtual};
pub use buffer::Buffer;
pub use context::{Io, IoBuilder};
pub use cost::{CostModel, Prediction, Workload};
#[doc(hidden)]
pub use counts::Trace;
pub use counts::{Counts, Traffic};
pub use device::{Device, DeviceReader};
#[doc(hidden)]
pub use error::Failure;
#[doc(hidden)]
pub use faults::{Fault, Faults, Persistence};
pub use open::Opened;
#[doc(hidden)]
pub use open::most_descriptors;
#[doc(hidden)]
pub use read_log::ReadLog;
pub use request::Request;
#[doc(hidden)]
pub use semaphore::{Permit, Semaphore};
#[doc(hidden)]
pub use slab::{reserve as reserve_slab, reserve_for_random_access};
#[doc(hidden)]
pub use sorter::{LargePayloads, damaged as damaged_spill, prefetch};
pub use sorter::{Sorted, Sorter};
#[doc(hidden)]
pub use spelling::{check_scheme, percent_decode, respell};
pub use spill::SpillFile;
pub use spool::{Spool, SpoolReader};
#[doc(hidden)]
pub use spool_writer::SpoolWriter;
#[doc(hidden)]
pub use stall::StallWatch;
pub use storage::{Pattern, Stamp, Storage};
pub use stream::Stream;
#[doc(hidden)]
pub use sync::lock;
#[doc(hidden)]
pub use thread_pool::ThreadPool;
pub use units::{Block, Offset};
pub use url::{companion, is_url, shown, within};
pub use writer::Writer;
