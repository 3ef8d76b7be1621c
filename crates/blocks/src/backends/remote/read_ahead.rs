//! Decides how far each scan requests its object ahead of its reads. The scans that run at one time
//! share the memory evenly.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use super::cache::PrefetchCache;
use super::client::Client;
use super::object::{Object, ObjectId};

/// The cache holds this much besides what scans request, so that the front of an object fits too.
const SLACK: u64 = 64 << 10;

pub(super) struct ReadAhead {
    pub(super) cache: PrefetchCache,
    /// How many bytes all the scans together may request beyond what they are reading.
    memory: u64,
    /// The objects that are being scanned, each with the offset up to which it has been requested.
    frontiers: HashMap<ObjectId, u64>,
    /// The bytes that scans have read so far. Read-ahead grows with them, so that a scan that soon
    /// stops has wasted little.
    scanned: u64,
}

impl ReadAhead {
    pub(super) fn new(memory: u64) -> ReadAhead {
        let cache = PrefetchCache::new(memory + SLACK);
        ReadAhead { cache, memory, frontiers: HashMap::new(), scanned: 0 }
    }

    pub(super) fn resize(&mut self, memory: u64) {
        self.memory = memory;
        self.cache.resize(memory + SLACK);
    }

    pub(super) fn begin_scan(&mut self, object: &Object) {
        self.frontiers.insert(object.id(), 0);
    }

    pub(super) fn end_scan(&mut self, object: &Object) {
        self.frontiers.remove(&object.id());
    }

    /// Requests `read` and the bytes after it, up to this scan's share of the memory.
    pub(super) fn follow_scan(&mut self, client: &Client, object: &Arc<Object>, read: Range<u64>) {
        let share = self.memory / self.frontiers.len().max(1) as u64;
        let Some(frontier) = self.frontiers.get_mut(&object.id()) else { return };
        // A few large requests cost less than many small ones, but several must be in flight.
        let request_len = (self.memory / 8).min(share / 2).clamp(256 << 10, 8 << 20);
        let request_len = 1 << request_len.ilog2();
        self.scanned += read.end - read.start;
        let limit = read.end + (2 * (request_len + self.scanned)).min(share);
        *frontier = read.start.max(*frontier);
        while *frontier < limit.min(object.stamp.len) {
            let end = (*frontier + 1).next_multiple_of(request_len).min(object.stamp.len);
            if !self.cache.prefetch(client, object, *frontier..end) {
                return;
            }
            *frontier = end;
        }
    }
}
