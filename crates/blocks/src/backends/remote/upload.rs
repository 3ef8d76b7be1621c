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
use super::file_part::{self, FilePart};
use super::network::Network;
use super::part_size::{MIN_PART_LEN, part_len};
use super::session::Session;
use super::stores::Store;
use super::waiting::unless_cancelled;
use crate::cancel::CancelCheck;
use crate::slab;
use crate::url::Scheme;

/// The most parts that are sent at once straight from the file.
const MAX_STREAMED_PARTS: u64 = 8;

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
    /// `check_cancelled` is called before each part, and while parts are under way.
    pub(crate) fn prepare(
        &mut self,
        file: &File,
        check_cancelled: CancelCheck<'_>,
    ) -> io::Result<()> {
        self.abort();
        // The parts take the memory that read-ahead had.
        self.session.read_ahead().cache.clear();
        let (network, store, len) = (Network::get()?, self.store()?, file.metadata()?.len());
        let (part, memory) = (part_len(self.bucket.scheme, len)?, self.session.memory);
        if len <= part {
            return Ok(());
        }
        // S3's signature covers a hash of the part, which can be had only if the part is in memory.
        let is_held = self.bucket.scheme == Scheme::S3 && part <= memory.max(MIN_PART_LEN);
        let (part_store, at_once) = match is_held {
            true => (store.clone(), memory / part),
            false => {
                (self.streaming_store()?, (memory / file_part::MEMORY).min(MAX_STREAMED_PARTS))
            }
        };
        let file = Arc::new(file.try_clone()?);
        let id = network.wait(self.retry(|| store.create_multipart(&self.key)))?;
        self.begun = Some((id.clone(), Vec::new()));
        let send = async |index: u64| {
            check_cancelled()?;
            let range = index * part..len.min((index + 1) * part);
            let put = |payload| part_store.put_part(&self.key, &id, index as usize, payload);
            if is_held {
                let bytes = read(&file, range)?;
                return self.retry(|| put(bytes.clone())).await;
            }
            let attempt = || async {
                let part = FilePart::new(file.clone(), range.clone());
                Ok((part.send(put).await?, part))
            };
            match self.retry(attempt).await? {
                (id, part) if part.was_sent() => Ok(id),
                _ => Err(io::Error::other("the server accepted a part before all of it was sent")),
            }
        };
        let parts = stream::iter(0..len.div_ceil(part)).map(&send);
        let parts = parts.buffered(at_once.max(1) as usize).try_collect();
        let parts = network.wait(unless_cancelled(check_cancelled, parts))??;
        self.begun = Some((id, parts));
        Ok(())
    }

    /// A client that makes a part's headers without looking at its bytes.
    fn streaming_store(&self) -> io::Result<Arc<dyn Store>> {
        let environment = &self.session.client.environment;
        if self.bucket.scheme != Scheme::S3 {
            return self.store();
        } else if environment.get("AWS_CHECKSUM_ALGORITHM").is_some() {
            return Err(io::Error::other(
                "AWS_CHECKSUM_ALGORITHM needs each part in memory, and they do not fit; unset it, \
                 or raise --memory",
            ));
        }
        Network::get()?.store(&self.bucket, &environment.with("AWS_UNSIGNED_PAYLOAD", "true"))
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
        let attempts = Attempts::to_write(self.bucket.scheme, &self.session.client.cancellation);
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

#[cfg(test)]
mod tests {
    use std::cell::Cell;
    use std::path::Path;

    use super::super::loopback::{Request, reply, start};
    use super::*;
    use crate::sync::lock;

    fn store(request: &Request) -> String {
        match request.line.split(' ').next() {
            Some("GET") => reply(404, "", ""),
            Some("POST") => reply(200, "", "<Result><UploadId>1</UploadId></Result>"),
            _ => reply(200, "ETag: \"1\"\r\n", ""),
        }
    }

    /// The file is sparse, and the upload is cancelled once its first parts have arrived.
    #[test]
    fn parts_that_are_larger_than_memory_are_sent_from_the_file() {
        const PART: usize = 13_000_001;
        let file = tempfile::tempfile().unwrap();
        file.set_len(10_000 * PART as u64).unwrap();
        let front: Vec<u8> = (0..2 * PART).map(|offset| (offset % 251) as u8).collect();
        file.write_all_at(&front, 0).unwrap();

        let (remote, requests) = start(store);
        let find = |number: usize| {
            let query = format!("partNumber={number}&");
            lock(&requests).iter().position(|request| request.line.contains(&query))
        };
        let was_cancelled = Cell::new(false);
        let check_cancelled = || {
            was_cancelled.set(find(1).is_some() && find(2).is_some());
            if was_cancelled.get() { Err(io::Error::other("cancelled")) } else { Ok(()) }
        };
        let mut upload = remote.create(Path::new("s3://box/a")).unwrap();
        let error = upload.prepare(&file, &check_cancelled).unwrap_err();
        assert!(was_cancelled.get(), "{error}");
        drop(upload);

        for (index, bytes) in front.chunks(PART).enumerate() {
            let place = find(index + 1).unwrap();
            let request = &lock(&requests)[place];
            assert!(request.body == bytes);
            assert_eq!(request.headers["x-amz-content-sha256"], "UNSIGNED-PAYLOAD");
        }
        assert!(lock(&requests).iter().any(|request| request.line == "DELETE /box/a?uploadId=1"));
    }
}
