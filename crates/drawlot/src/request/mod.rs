//! What a caller asks for, in the public types, and the statistics that it gets back.

mod allocation;
mod builder;
mod combinations;
mod fraction;
mod input;
mod measure;
mod options;
mod seed;
mod share;
mod stats;

pub use allocation::Allocation;
pub use builder::Request;
pub use fraction::Fraction;
pub use input::{Input, Inputs};
pub use measure::Measure;
pub use options::Options;
pub use seed::Seed;
pub use share::Share;
pub(crate) use share::Shares;
pub use stats::Stats;
