//! Stopping long work early.

use std::sync::Arc;
use std::{fmt, io};

/// Called between the steps of long work. If it returns an error, the work stops with that error.
pub(crate) type CancelCheck<'a> = &'a dyn Fn() -> io::Result<()>;

/// Tells any thread whether its run has been cancelled. By default it never is.
#[derive(Clone, Default)]
pub(crate) struct Cancellation(Option<Arc<dyn Fn() -> bool + Send + Sync>>);

impl Cancellation {
    pub(crate) fn new(is_cancelled: impl Fn() -> bool + Send + Sync + 'static) -> Cancellation {
        Cancellation(Some(Arc::new(is_cancelled)))
    }

    #[cfg_attr(not(feature = "remote"), expect(dead_code))]
    pub(crate) fn check(&self) -> io::Result<()> {
        match &self.0 {
            Some(is_cancelled) if is_cancelled() => Err(io::Error::other("cancelled")),
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Cancellation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cancellation").finish_non_exhaustive()
    }
}
