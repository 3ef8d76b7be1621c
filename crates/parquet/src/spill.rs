//! A spill file that many threads add to and read from.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use drawlot_blocks::{Io, Offset, Spool};
use drawlot_core::Result;
use drawlot_core::runtime::lock;

/// Clones share the same file, which goes with the last of them.
#[derive(Clone)]
pub(crate) struct SharedSpill(Arc<Mutex<Spool>>);

impl SharedSpill {
    pub(crate) fn new(io: &Io) -> Self {
        Self(Arc::new(Mutex::new(Spool::new(io, 64 << 10))))
    }

    /// Lets `write` add bytes, and returns where they are.
    pub(crate) fn append(
        &self,
        write: impl FnOnce(&mut Spool) -> Result<()>,
    ) -> Result<Range<u64>> {
        let spool = &mut *lock(&self.0);
        let start = spool.len();
        write(spool).map(|()| start..spool.len())
    }

    pub(crate) fn read_at(&self, offset: Offset, buf: &mut [u8]) -> Result<()> {
        Ok(lock(&self.0).read_at(offset, buf)?)
    }
}
