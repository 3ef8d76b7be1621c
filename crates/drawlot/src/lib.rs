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
//! Messages name the flags of the `drawlot` command; each flag is a method of the same name on
//! [`Options`] or [`Request`].

mod budget;
#[doc(hidden)]
pub mod cluster;
mod compress;
mod dataset;
mod detect;
mod draw;
mod error;
mod extract;
mod fields;
mod fraction;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod generate;
mod index;
mod input;
mod layout;
mod names;
mod observer;
mod options;
mod output;
mod plan;
mod positions;
mod records;

mod request;
mod run;
mod seed;
mod select;
mod stats;

pub use compress::Compression;
pub use dataset::{Dataset, sample_paired};
pub use draw::{Share, Split};
pub use drawlot_blocks::{Backend, Counts, ParseBackendError};
pub use drawlot_positions::{Algorithm, ParseAlgorithmError};
pub use error::{Error, ErrorKind, Result};
pub use fraction::Fraction;
pub use generate::{Distribution, Synthetic};
pub use index::{IndexAction, IndexReport, index};
pub use input::{Input, Inputs};
pub use layout::Layout;
pub use observer::{Observer, Phase, Progress, Severity};
pub use options::{Access, Options};
pub use output::{Output, Outputs};
pub use plan::{Cost, Estimate, Explanation};
pub use positions::{Positions, positions};
pub use records::Format;
pub use request::Request;
pub use seed::Seed;
pub use stats::Stats;
