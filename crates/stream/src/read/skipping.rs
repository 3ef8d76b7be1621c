//! Lets a scan pass over bytes that neither its scanner nor its visitor needs: the bodies of a tar file.
//!
//! Such a scan has one job at a time, since each chunk shows where the next one starts.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use drawlot_blocks::{Device, Offset, Pattern};

use crate::file::TextFile;
use crate::records::Scanner;

/// An object is read ahead, so a new request pays only beyond this many bytes.
const LEAST_IN_STORE: u64 = 16 << 20;

pub(super) struct Skipper {
    device: Device,
    /// Fewer bytes than this are quicker to read than to skip.
    least: u64,
    /// What lies before the next chunk, and what has been skipped in all.
    pending: AtomicU64,
    total: AtomicU64,
}

impl Skipper {
    pub(super) fn new(file: &TextFile, device: Option<&Device>) -> Option<Self> {
        let device = device.filter(|_| file.can_skip())?.clone();
        let least = if file.input.is_remote() {
            LEAST_IN_STORE
        } else {
            device.cost().gap(1).max(file.budget.block_size())
        };
        Some(Self { device, least, pending: AtomicU64::new(0), total: AtomicU64::new(0) })
    }

    /// Moves the scanner, which has come to `offset`, past what is worth skipping. Returns how much.
    pub(super) fn skip(&self, scanner: &mut Scanner, offset: Offset) -> u64 {
        let bytes = scanner.skip(self.least..=self.device.len().saturating_sub(offset.0));
        if bytes > 0 && self.total.fetch_add(bytes, Relaxed) == 0 {
            self.device.advise(Pattern::Sparse);
        }
        self.pending.store(bytes, Relaxed);
        bytes
    }

    pub(super) fn take_pending(&self) -> u64 {
        self.pending.swap(0, Relaxed)
    }

    pub(super) fn total(&self) -> u64 {
        self.total.load(Relaxed)
    }
}
