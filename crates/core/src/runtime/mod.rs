//! The services of one run: its threads, its memory budget, its counters and its messages.

mod background;
mod budget;
mod columnar_budget;
mod footers;
mod job_progress;
mod lane_observer;
mod lanes;
mod ledger;
mod message;
mod observer;
mod overwrite;
mod pipeline;
mod reporter;
mod run;
mod serial_time;
mod workers;

pub use background::BackgroundTasks;
pub use budget::*;
pub use columnar_budget::*;
pub use drawlot_blocks::lock;
pub use job_progress::{JobProgress, JobStatus};
pub use lanes::*;
pub use ledger::*;
pub use message::Message;
pub use observer::*;
pub use overwrite::*;
pub use pipeline::{Flow, More, Stages};
pub use reporter::*;
pub use run::*;
pub use serial_time::SerialTime;
pub use workers::*;
