//! Measures drawlot's sampling algorithms against their bounds. This is `drawlot bounds`.
//!
//! [`Bounds::run`] runs the real algorithms and the real engine, sets what their counters say beside
//! what analysis predicts, and writes CSV tables, SVG plots and one self-contained `report.html`.
//! Each claim gets a [`Verdict`] that is computed from those numbers, and never from a time.
//!
//! ```
//! use drawlot_bounds::{Bounds, Verdict};
//!
//! let dir = tempfile::tempdir()?;
//! let findings = Bounds::new().quick(true).seed(7).run(dir.path())?;
//!
//! assert_eq!((findings[1].claim, findings[1].verdict), ("Fact 3.2", Verdict::Holds));
//! assert!(dir.path().join(drawlot_bounds::REPORT).is_file());
//! # Ok::<(), drawlot::Error>(())
//! ```

mod check;
mod claim;
mod experiments;
mod harness;
mod kernel;
mod merge_sort;
mod numbers;
mod plot;
mod report;
mod run;
mod scale;
mod table;
mod theory;
mod trials;

pub use check::Verdict;
pub use run::{Bounds, Finding, REPORT};
#[doc(hidden)]
pub use trials::Trials;
