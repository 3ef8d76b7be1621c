//! The bytes that a run has requested ahead of its reads, held in bounded memory however many
//! objects are open.
//!
//! The cache is only an optimisation: a read that misses it goes to the server.

use std::collections::BTreeMap;
use std::io;
use std::ops::{DerefMut, Range};
use std::sync::{Arc, OnceLock};

use tokio::task::AbortHandle;

use super::client::Client;
use super::network::Network;
use super::object::{Object, ObjectId};
use crate::semaphore::while_waiting;
use crate::slab;

/// The memory that an entry takes besides its bytes.
const OVERHEAD: u64 = 512;
/// Beyond this many entries, one that has been read makes way for each new one.
const MOST_ENTRIES: usize = 4096;

/// An object, and an offset in it.
type CacheKey = (ObjectId, u64);

/// The result of one request made ahead of time. It is empty until the request ends.
#[derive(Default)]
pub(super) struct Prefetch(OnceLock<io::Result<Allocation>>);

type Allocation = Box<dyn DerefMut<Target = [u8]> + Send + Sync>;

/// Large buffers are memory maps, which go back to the system when dropped. Any thread may start a
/// prefetch, and the allocator would keep the freed memory in a separate arena for each.
fn allocate(len: usize) -> io::Result<Allocation> {
    Ok(if len <= 64 << 10 { Box::new(vec![0; len]) } else { Box::new(slab::reserve(len, len)?) })
}

impl Prefetch {
    pub(super) fn wait(&self) -> io::Result<&[u8]> {
        let outcome = self.0.get().unwrap_or_else(|| while_waiting(|| self.0.wait()));
        let bytes = outcome.as_ref().map(|held| &held[..]);
        bytes.map_err(|cause| io::Error::new(cause.kind(), cause.to_string()))
    }
}

/// Marks a prefetch as failed if its task ends without a result, so that no reader waits for ever.
struct CompletionGuard(Arc<Prefetch>);

impl Drop for CompletionGuard {
    fn drop(&mut self) {
        self.0.0.get_or_init(|| Err(io::Error::other("the request was abandoned")));
    }
}

struct Entry {
    prefetch: Arc<Prefetch>,
    len: u64,
    /// When it was last requested or read, by the cache's own clock.
    last_used: u64,
    /// The bytes that are still expected to be read.
    unread: u64,
    task: Option<AbortHandle>,
}

impl Entry {
    /// Whether a reader holds it. The entry has one reference, and an unfinished task another.
    fn is_in_use(&self) -> bool {
        Arc::strong_count(&self.prefetch) > 1 + usize::from(self.prefetch.0.get().is_none())
    }

    /// Stops its request, unless a reader is waiting for it.
    fn abandon(self) {
        self.task.iter().filter(|_| !self.is_in_use()).for_each(AbortHandle::abort);
    }
}

/// A range of a read and, if it is cached, the start offset and the bytes of the entry that holds
/// it.
pub(super) type ReadPart = (Range<u64>, Option<(u64, Arc<Prefetch>)>);

pub(super) struct PrefetchCache {
    entries: BTreeMap<CacheKey, Entry>,
    used: u64,
    capacity: u64,
    /// The objects that are open, each with the number of its readers.
    readers: BTreeMap<ObjectId, usize>,
    clock: u64,
    process: u32,
}

impl PrefetchCache {
    pub(super) fn new(capacity: u64) -> PrefetchCache {
        let (entries, readers, process) = (BTreeMap::new(), BTreeMap::new(), std::process::id());
        PrefetchCache { entries, used: 0, capacity, readers, clock: 0, process }
    }

    /// Changes the capacity, and evicts what no longer fits.
    pub(super) fn resize(&mut self, capacity: u64) {
        self.capacity = capacity;
        self.make_room(0);
    }

    /// Notes that an object has been opened. What is requested for it stays until it has been read,
    /// or the object is closed.
    pub(super) fn open(&mut self, object: ObjectId) {
        *self.readers.entry(object).or_default() += 1;
    }

    pub(super) fn close(&mut self, object: ObjectId) {
        match self.readers.get_mut(&object) {
            Some(readers @ 2..) => *readers -= 1,
            _ => drop(self.readers.remove(&object)),
        }
    }

    /// Forgets every entry if this is a forked child, where no task is left to finish them.
    pub(super) fn abandon_if_forked(&mut self) {
        if std::mem::replace(&mut self.process, std::process::id()) != self.process {
            std::mem::forget(std::mem::take(&mut self.entries));
            self.used = 0;
        }
    }

    /// Splits `range` of an object into the parts that are cached and the parts that are not.
    pub(super) fn split(&self, object: ObjectId, range: Range<u64>) -> Vec<ReadPart> {
        let before = self.entries.range((object, 0)..(object, range.start)).next_back();
        let within = self.entries.range((object, range.start)..(object, range.end));
        let (mut parts, mut at) = (Vec::new(), range.start);
        for (&(_, start), entry) in before.into_iter().chain(within) {
            let end = range.end.min(start + entry.len);
            if start > at {
                parts.push((at..start, None));
            }
            if end > at.max(start) {
                parts.push((at.max(start)..end, Some((start, entry.prefetch.clone()))));
                at = end;
            }
        }
        parts.extend((at < range.end).then_some((at..range.end, None)));
        parts
    }

    /// Caches the bytes that came with the first request for an object, if there is room.
    pub(super) fn insert_first_bytes(&mut self, object: &Object, front: Vec<u8>) {
        let len = front.len() as u64;
        if len > 0 && self.make_room(len) {
            let prefetch = Arc::new(Prefetch(OnceLock::from(Ok(Box::new(front) as Allocation))));
            self.insert((object.id(), 0), prefetch, len, None);
        }
    }

    /// Requests the parts of `range` that are not cached. Returns false if they do not all fit.
    pub(super) fn prefetch(
        &mut self,
        client: &Client,
        object: &Arc<Object>,
        range: Range<u64>,
    ) -> bool {
        let Ok(network) = Network::get() else { return false };
        // `parts` keeps its entries in use, so none of them is evicted to make room for another.
        let parts = self.split(object.id(), range);
        for (range, cached) in &parts {
            let (start, len) = (range.start, range.end - range.start);
            if let Some((front, _)) = cached {
                let key = (object.id(), *front);
                self.entries.entry(key).and_modify(|entry| {
                    entry.unread = entry.unread.max(front + entry.len - start);
                });
                continue;
            } else if !self.make_room(len) {
                return false;
            }
            let Ok(mut bytes) = allocate(len as usize) else { return false };
            let prefetch = Arc::<Prefetch>::default();
            let (guard, client, owned) =
                (CompletionGuard(prefetch.clone()), client.clone(), object.clone());
            let task = network.runtime.spawn(async move {
                let guard = guard;
                let filled = client.fill(&owned.address, &owned.version, start, &mut bytes).await;
                guard.0.0.get_or_init(|| filled.map(|()| bytes));
            });
            self.insert((object.id(), start), prefetch, len, Some(task.abort_handle()));
        }
        true
    }

    /// Notes that an entry has been read from. A scan needs its bytes only once, so the entry goes
    /// when they are used up, unless it starts the object. Other readers may come back to it.
    pub(super) fn mark_read(&mut self, key: CacheKey, bytes: u64, is_scan: bool) {
        let Some(entry) = self.entries.get_mut(&key) else { return };
        self.clock += 1;
        entry.last_used = self.clock;
        entry.unread = if is_scan { entry.unread.saturating_sub(bytes) } else { 0 };
        let has_failed = entry.prefetch.0.get().is_some_and(Result::is_err);
        if has_failed || is_scan && entry.unread == 0 && key.1 > 0 {
            self.remove(key);
        }
    }

    pub(super) fn clear(&mut self) {
        self.abandon_if_forked();
        std::mem::take(&mut self.entries).into_values().for_each(Entry::abandon);
        self.used = 0;
    }

    /// Evicts entries that are no longer needed, the least recently used first, until `len` more
    /// bytes fit. Returns whether they do.
    fn make_room(&mut self, len: u64) -> bool {
        let fits = |cache: &Self| cache.used + len + OVERHEAD <= cache.capacity;
        if fits(self) {
            return true;
        }
        let is_needed = |(object, _): &CacheKey, entry: &Entry| {
            let is_arriving = entry.prefetch.0.get().is_none();
            entry.is_in_use()
                || is_arriving
                || entry.unread > 0 && self.readers.contains_key(object)
        };
        let spare = self.entries.iter().filter(|(key, entry)| !is_needed(key, entry));
        // What has been requested and not read yet goes last: its object may be about to be opened.
        let mut spare: Vec<_> =
            spare.map(|(key, entry)| (entry.unread > 0, entry.last_used, *key)).collect();
        spare.sort_unstable();
        spare.into_iter().any(|(.., key)| {
            self.remove(key);
            fits(self)
        })
    }

    /// An entry with no `task` holds bytes that nobody has asked for yet.
    fn insert(
        &mut self,
        key: CacheKey,
        prefetch: Arc<Prefetch>,
        len: u64,
        task: Option<AbortHandle>,
    ) {
        // `make_room` goes through all the entries, so there must not be very many.
        if self.entries.len() >= MOST_ENTRIES {
            let read = self.entries.iter().filter(|(_, entry)| entry.unread == 0);
            let oldest = read.min_by_key(|(_, entry)| entry.last_used).map(|(key, _)| *key);
            oldest.into_iter().for_each(|key| self.remove(key));
        }
        self.remove(key);
        self.clock += 1;
        self.used += len + OVERHEAD;
        let unread = if task.is_some() { len } else { 0 };
        self.entries.insert(key, Entry { prefetch, len, last_used: self.clock, unread, task });
    }

    fn remove(&mut self, key: CacheKey) {
        let Some(entry) = self.entries.remove(&key) else { return };
        self.used -= entry.len + OVERHEAD;
        entry.abandon();
    }
}

impl Drop for PrefetchCache {
    fn drop(&mut self) {
        self.clear();
    }
}
