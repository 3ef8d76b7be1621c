//! Outputs to an object store. They are finished on disk first, and a store shows an upload whole or
//! not at all.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::{fmt, io};

use futures_util::{StreamExt, TryStreamExt, stream};
use object_store::path::Path as Key;
use object_store::{ObjectStoreExt, PutPayload};

use super::Session;
use super::address::{Address, Bucket};
use super::net::Net;
use super::trouble::{Attempts, Trouble};

/// S3's limits, which are the tightest.
const SMALLEST_PART: u64 = 5 << 20;
const MOST_PARTS: u64 = 10_000;

pub(crate) struct Upload {
    pub(super) session: Arc<Session>,
    pub(super) bucket: Bucket,
    pub(super) key: Key,
}

impl fmt::Debug for Upload {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Upload").finish_non_exhaustive()
    }
}

impl Upload {
    pub(crate) fn send(&self, file: &File) -> io::Result<()> {
        // The parts take the memory that read-ahead had.
        self.session.ahead().shelf.clear();
        Net::get()?.wait(self.transfer(file))?;
        self.session.catalog().forget(&Address::Stored(self.bucket.clone(), self.key.clone()));
        Ok(())
    }

    async fn transfer(&self, file: &File) -> io::Result<()> {
        let (key, len) = (&self.key, file.metadata()?.len());
        let store = &*Net::get()?.store(&self.bucket, &self.session.link.environment)?;
        let (part, memory) = (len.div_ceil(MOST_PARTS).max(SMALLEST_PART), self.session.memory);
        if part > memory.max(SMALLEST_PART) {
            return Err(io::Error::other(format!(
                "its parts of {part} bytes do not fit in memory; raise --memory, or write to a file"
            )));
        }
        let read = |index: u64| {
            let mut bytes = vec![0; part.min(len - index * part) as usize];
            file.read_exact_at(&mut bytes, index * part).map(|()| PutPayload::from(bytes))
        };
        if len <= part {
            let whole = read(0)?;
            return self.retry(|| store.put(key, whole.clone())).await.map(drop);
        }
        let id = &self.retry(|| store.create_multipart(key)).await?;
        let parts = stream::iter(0..len.div_ceil(part)).map(|index| async move {
            let bytes = read(index)?;
            self.retry(|| store.put_part(key, id, index as usize, bytes.clone())).await
        });
        let sent = async {
            let parts: Vec<_> =
                parts.buffered((memory / part).max(1) as usize).try_collect().await?;
            self.retry(|| store.complete_multipart(key, id, parts.clone())).await.map(drop)
        };
        let sent = sent.await;
        if sent.is_err() {
            // The first failure is the one to report.
            let _ = store.abort_multipart(key, id).await;
        }
        sent
    }

    async fn retry<T, F>(&self, request: impl Fn() -> F) -> io::Result<T>
    where
        F: Future<Output = object_store::Result<T>>,
    {
        let trouble = |error| Trouble::within(&error, &self.session.link.environment);
        let attempts = Attempts::to_upload(self.bucket.scheme);
        attempts.make(|| async { request().await.map_err(trouble) }).await
    }
}
