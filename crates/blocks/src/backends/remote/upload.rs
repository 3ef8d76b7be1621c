//! Outputs to an object store. An output is finished on disk first, and the store shows an upload
//! either whole or not at all.

use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::{fmt, io};

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::multipart::PartId;
use object_store::path::Path as Key;
use object_store::{MultipartId, ObjectStoreExt, PutPayload};

use super::address::{Address, Bucket};
use super::failure::{Attempts, Failure};
use super::network::Network;
use super::session::Session;
use super::stores::Store;
use crate::cancel::CancelCheck;
use crate::slab;

/// S3's limits on parts, which are the tightest of the three stores.
const MIN_PART_LEN: u64 = 5 << 20;
const MAX_PARTS: u64 = 10_000;

pub(crate) struct Upload {
    session: Arc<Session>,
    bucket: Bucket,
    key: Key,
    /// The multipart upload in progress. Its list of parts is empty until all of them have been
    /// sent.
    begun: Option<(MultipartId, Vec<PartId>)>,
}

impl fmt::Debug for Upload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Upload").finish_non_exhaustive()
    }
}

impl Upload {
    pub(super) fn new(session: Arc<Session>, bucket: Bucket, key: Key) -> Upload {
        Upload { session, bucket, key, begun: None }
    }

    /// Uploads the parts of a large file. They stay invisible until it is published.
    /// `check_cancelled` is called before each part.
    pub(crate) fn prepare(
        &mut self,
        file: &File,
        check_cancelled: CancelCheck<'_>,
    ) -> io::Result<()> {
        self.abort();
        // The parts take the memory that read-ahead had.
        self.session.read_ahead().cache.clear();
        let (network, store, len) = (Network::get()?, self.store()?, file.metadata()?.len());
        let (part, memory) = (len.div_ceil(MAX_PARTS).max(MIN_PART_LEN), self.session.memory);
        if len <= part {
            return Ok(());
        } else if part > memory.max(MIN_PART_LEN) {
            return Err(io::Error::other(format!(
                "its parts of {part} bytes do not fit in memory; raise --memory, or write to a file"
            )));
        }
        let id = network.wait(self.retry(|| store.create_multipart(&self.key)))?;
        self.begun = Some((id.clone(), Vec::new()));
        let send = async |index: u64| {
            check_cancelled()?;
            let bytes = read(file, index * part..len.min((index + 1) * part))?;
            self.retry(|| store.put_part(&self.key, &id, index as usize, bytes.clone())).await
        };
        let parts = stream::iter(0..len.div_ceil(part)).map(&send);
        let parts = network.wait(parts.buffered((memory / part).max(1) as usize).try_collect())?;
        self.begun = Some((id, parts));
        Ok(())
    }

    /// Makes the prepared file the object, in one request.
    pub(crate) fn publish(&mut self, file: &File) -> io::Result<()> {
        let (network, store, key) = (Network::get()?, self.store()?, &self.key);
        match &self.begun {
            Some((id, parts)) => {
                network.wait(self.retry(|| store.complete_multipart(key, id, parts.clone())))?
            }
            None => {
                let whole = read(file, 0..file.metadata()?.len())?;
                network.wait(self.retry(|| store.put(key, whole.clone())))?
            }
        };
        self.begun = None;
        self.session
            .known_objects()
            .forget(&Address::Stored(self.bucket.clone(), self.key.clone()));
        Ok(())
    }

    fn abort(&mut self) {
        if let Some((id, _)) = self.begun.take()
            && let (Ok(network), Ok(store)) = (Network::get(), self.store())
        {
            // The failure that led here is the one to report.
            let _ = network.wait(store.abort_multipart(&self.key, &id));
        }
    }

    fn store(&self) -> io::Result<Arc<dyn Store>> {
        Network::get()?.store(&self.bucket, &self.session.client.environment)
    }

    async fn retry<T, F>(&self, request: impl Fn() -> F) -> io::Result<T>
    where
        F: Future<Output = object_store::Result<T>>,
    {
        let failure = |error| Failure::extract(&error, &self.session.client.environment);
        let attempts = Attempts::to_write(self.bucket.scheme);
        attempts.retry(|| async { request().await.map_err(failure) }).await
    }
}

impl Drop for Upload {
    fn drop(&mut self) {
        self.abort();
    }
}

fn read(file: &File, range: Range<u64>) -> io::Result<PutPayload> {
    let len = (range.end - range.start) as usize;
    let mut bytes = slab::reserve(len, len)?;
    file.read_exact_at(&mut bytes, range.start).map(|()| Bytes::from_owner(bytes).into())
}
