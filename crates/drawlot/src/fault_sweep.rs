//! For tests of the stores whose spills the public API reaches only with far more data.

use drawlot_blocks::{Fault, Faults, Persistence};
use drawlot_core::Settings;
use drawlot_core::runtime::Run;

use crate::{ErrorKind, Result};

/// Fails the first I/O call of a `job`, then the second, and so on, in every way. The job checks its
/// own result.
pub(crate) fn sweep(job: impl Fn(&Run) -> Result<()>) {
    let mut failures = 0;
    for fault in Fault::ALL {
        for call in 0.. {
            let faults = Faults::at(call, fault, Persistence::Once);
            let settings = Settings { faults: Some(faults.clone()), ..Settings::default() };
            if let Err(error) = job(&Run::new(&settings).unwrap()) {
                assert!(faults.fired() && matches!(error.kind(), ErrorKind::Io(_)), "{error}");
                failures += 1;
            }
            if !faults.fired() {
                break;
            }
        }
    }
    assert!(failures >= 10, "the faults reached next to nothing");
}
