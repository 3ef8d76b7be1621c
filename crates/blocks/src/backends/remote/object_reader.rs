//! An opened object as [`Storage`]. Reads are served from what was prefetched, or else by the server.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use futures_util::{StreamExt, TryStreamExt, stream};

use super::network::Network;
use super::object::Object;
use super::session::Session;
use super::transport::MAX_IN_FLIGHT;
use crate::request::failed_read;
use crate::{CostModel, Offset, Pattern, Request, Stamp, Storage};

/// How far to prefetch for a sequential reader when no scan has been announced. It is as much as
/// format detection reads.
const READER_PREFETCH_LEN: u64 = 1 << 20;

pub(super) struct ObjectReader {
    session: Arc<Session>,
    object: Arc<Object>,
    /// Whether the last advice was [`Pattern::Sequential`].
    is_scan: AtomicBool,
}

impl ObjectReader {
    pub(super) fn new(session: Arc<Session>, object: Arc<Object>) -> ObjectReader {
        session.read_ahead().cache.open(object.id());
        ObjectReader { session, object, is_scan: AtomicBool::new(false) }
    }

    /// Reads the ranges that were not prefetched, concurrently and straight into the caller's
    /// buffers.
    fn fetch(&self, missing: Vec<(u64, &mut [u8])>) -> io::Result<()> {
        let Object { address, version, .. } = &*self.object;
        let reads = stream::iter(missing).map(|(offset, buf)| async move {
            let filled = self.session.client.fill(address, version, offset, buf).await;
            filled.map_err(|cause| failed_read(Offset(offset), buf.len(), cause))
        });
        Network::get()?.wait(reads.buffer_unordered(MAX_IN_FLIGHT).try_collect())
    }
}

impl Storage for ObjectReader {
    /// A read gives the version that was opened or fails, so there is no need to ask the server.
    fn stamp(&self) -> io::Result<Stamp> {
        Ok(self.object.stamp)
    }

    fn read_many(&self, requests: &mut [Request<'_>]) -> io::Result<()> {
        let (object, is_scan) = (&self.object, self.is_scan.load(Relaxed));
        requests.iter().try_for_each(|request| request.check_within(object.stamp.len))?;
        let (mut prefetched, mut missing) = (Vec::new(), Vec::new());
        let mut ahead = self.session.read_ahead();
        for request in requests.iter_mut().filter(|request| !request.buf.is_empty()) {
            let range = request.offset.0..request.offset.0 + request.buf.len() as u64;
            if is_scan {
                ahead.follow_scan(&self.session.client, object, range.clone());
            }
            let mut rest = &mut *request.buf;
            for (range, prefetch) in ahead.cache.split(object.id(), range) {
                let buf;
                (buf, rest) = rest.split_at_mut((range.end - range.start) as usize);
                match prefetch {
                    Some((start, prefetch)) => prefetched.push((range.start, buf, start, prefetch)),
                    None => missing.push((range.start, buf)),
                }
            }
        }
        drop(ahead);

        if !missing.is_empty() {
            self.fetch(missing)?;
        }
        for (offset, buf, start, prefetch) in prefetched {
            let (skip, len) = ((offset - start) as usize, buf.len());
            let copied = prefetch.wait().map(|bytes| buf.copy_from_slice(&bytes[skip..][..len]));
            drop(prefetch);
            self.session.read_ahead().cache.mark_read((object.id(), start), len as u64, is_scan);
            copied.map_err(|cause| failed_read(Offset(offset), len, cause))?;
        }
        Ok(())
    }

    fn advise(&self, pattern: Pattern) {
        let is_scan = pattern == Pattern::Sequential;
        let was_scan = self.is_scan.swap(is_scan, Relaxed);
        if is_scan {
            self.session.read_ahead().begin_scan(&self.object);
        } else if was_scan {
            self.session.read_ahead().end_scan(&self.object);
        }
    }

    fn reading_on(&self, rest: Range<Offset>) {
        let (start, object) = (rest.start.0, &self.object);
        let end =
            (start + 1).next_multiple_of(READER_PREFETCH_LEN).min(rest.end.0).min(object.stamp.len);
        if start < end && !self.is_scan.load(Relaxed) {
            self.session.read_ahead().cache.prefetch(&self.session.client, object, start..end);
        }
    }

    fn counts_its_transfers(&self) -> bool {
        true
    }

    fn cost(&self) -> CostModel {
        CostModel::OBJECT_STORE
    }
}

impl Drop for ObjectReader {
    fn drop(&mut self) {
        self.advise(Pattern::Sparse);
        self.session.read_ahead().cache.close(self.object.id());
    }
}
