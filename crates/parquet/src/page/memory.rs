//! The memory that one thread holds to decode one page of a columnar file.

use std::cell::Cell;

use drawlot_blocks::Permit;
use drawlot_core::Result;
use drawlot_core::runtime::Run;

/// Up to this much counts among what any job holds.
const FREE: u64 = 512 << 10;

pub(crate) struct PageMemory<'a> {
    run: &'a Run,
    held: Cell<u64>,
    permit: Cell<Option<Permit>>,
}

impl<'a> PageMemory<'a> {
    pub(crate) fn new(run: &'a Run) -> Self {
        Self { run, held: Cell::new(0), permit: Cell::new(None) }
    }

    pub(crate) fn has_room_for(&self, bytes: u64) -> bool {
        self.held.get().saturating_add(bytes) <= self.run.budget.for_pages().bytes()
    }

    /// Waits until other threads leave room for this many more bytes. If there can never be enough,
    /// it fails with an error about `what`.
    pub(crate) fn reserve(&self, bytes: u64, what: &str) -> Result<()> {
        let held = self.held.get().saturating_add(bytes);
        self.run.budget.for_pages().check(held, what)?;
        self.held.set(held);
        if held > FREE {
            // Two threads that each kept their share while they waited for more could wait for ever.
            self.permit.take();
            // Pages have half of the decoders' share.
            self.permit.set(Some(self.run.windows.acquire(2 * held as usize)));
        }
        Ok(())
    }
}
