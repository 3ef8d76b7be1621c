//! Exactly uniform random samples of files far larger than memory.
//!
//! Open files, directories or streams as a [`Dataset`], say what to draw with a [`Request`], and name
//! an [`Output`]. Every subset of the size asked for is equally likely, and a seed gives the same
//! sample whatever the [`Options`] for memory, threads and I/O. With an [`index`], m of n records cost
//! O(min(m, n/B)) block reads, where a block holds B records; without one, they cost one scan.
//!
//! ```
//! use drawlot::{Dataset, Input, Options, Output, Request};
//!
//! let table = "name,note\nada,\"two\nlines\"\nbob,\ncy,x\ndee,y\n";
//! let mut people = Dataset::open(Input::bytes(table.as_bytes(), "people.csv"), &Options::new())?;
//!
//! let mut sample = Vec::new();
//! let stats = people.sample(&Request::num(2).seed(7), Output::writer(&mut sample))?;
//!
//! assert!(sample.starts_with(b"name,note\n"));
//! assert_eq!((stats.sampled, stats.records), (2, Some(4)));
//! # Ok::<(), drawlot::Error>(())
//! ```
//!
//! To get the records one by one, use [`Dataset::iter`]. The crate's `examples/` has three whole programs.
//!
//! Messages name the flags of the `drawlot` command; each flag is a method of the same name on
//! [`Options`] or [`Request`]. Only `--where` and `--let` differ, since Rust reserves those words: they are
//! [`Request::filter`] and [`Request::computed`].

mod api;
#[doc(hidden)]
pub mod cluster;
mod compute;
mod consume;
mod convert;
mod design;
mod draw;
#[cfg(test)]
mod fault_sweep;
mod formats;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod order;
mod output;
mod picks;
mod plan;
mod population;
mod receipt;
mod request;
mod select;

pub use api::check::{CheckReport, check};
pub use api::dataset::Dataset;
pub use api::generate::{Distribution, Synthetic};
pub use api::index::{IndexReport, catalog, index};
pub use api::iter::Iter;
pub use api::positions::{Positions, positions};
pub use api::replay::{Replay, replay};
#[doc(hidden)]
pub use api::sample::sample_inputs;
pub use api::sample::sample_paired;
#[doc(hidden)]
pub use api::split::split_inputs;
pub use api::split::{Split, split_paired};
pub use api::tally::Tally;
pub use drawlot_blocks::{Backend, CostModel, Counts, ParseBackendError};
#[doc(hidden)]
pub use drawlot_core::runtime::{JobProgress, JobStatus, Message, SerialTime};
#[doc(inline)]
pub use drawlot_core::source::IndexAction;
#[doc(inline)]
pub use drawlot_core::{
    Access, Compression, Cost, Error, ErrorKind, Format, Layout, Observer, Phase, Progress, Result,
    Severity,
};
pub use drawlot_positions::{Algorithm, ParseAlgorithmError};
pub use output::{Output, Outputs};
pub use plan::{Estimate, Explanation};
pub use request::{
    Allocation, Fraction, Input, Inputs, Measure, Options, Request, Seed, Share, Stats,
};
