//! Sends a part of an upload straight from its file, so that it may be larger than memory.
//!
//! `object_store` takes only bytes that are in memory. So it is given a stand-in of the right
//! length, from which it makes the headers, and the transport sends the file's bytes in its place.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytes::Bytes;
use futures_util::stream;
use http_body::Frame;
use http_body_util::StreamBody;
use object_store::PutPayload;

/// The most that a part holds in memory while it is sent, with the connection's own buffer.
pub(super) const MEMORY: u64 = 1 << 20;
const CHUNK_LEN: u64 = 64 << 10;
/// A stand-in is many references to this many zeros.
const ZEROS_LEN: u64 = 256 << 10;

tokio::task_local! {
    static BEING_SENT: FilePart;
}

/// One attempt to send a range of a file. Clones share its progress.
#[derive(Clone)]
pub(super) struct FilePart {
    file: Arc<File>,
    range: Range<u64>,
    sent: Arc<AtomicU64>,
}

impl FilePart {
    pub(super) fn new(file: Arc<File>, range: Range<u64>) -> FilePart {
        FilePart { file, range, sent: Arc::default() }
    }

    fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// How many of its bytes have been handed to the connection.
    pub(super) fn sent(&self) -> u64 {
        self.sent.load(Relaxed)
    }

    /// Whether the file's bytes went out, and not the stand-in's.
    pub(super) fn was_sent(&self) -> bool {
        self.sent() == self.len()
    }

    /// Runs `request` with the stand-in as its payload.
    pub(super) async fn send<F: Future>(&self, request: impl FnOnce(PutPayload) -> F) -> F::Output {
        let (len, zeros) = (self.len(), Bytes::from(vec![0; ZEROS_LEN as usize]));
        let piece = |at: u64| zeros.slice(..ZEROS_LEN.min(len - at) as usize);
        let stand_in = (0..len).step_by(ZEROS_LEN as usize).map(piece).collect();
        BEING_SENT.scope(self.clone(), request(stand_in)).await
    }

    /// The part that the payload of the current PUT request stands in for, if it does.
    pub(super) fn behind(payload_len: usize) -> Option<FilePart> {
        BEING_SENT.try_with(FilePart::clone).ok().filter(|part| part.len() == payload_len as u64)
    }

    pub(super) fn into_body(self) -> reqwest::Body {
        let starts = self.range.clone().step_by(CHUNK_LEN as usize);
        let chunks = starts.map(move |start| -> io::Result<_> {
            let mut chunk = vec![0; CHUNK_LEN.min(self.range.end - start) as usize];
            self.file.read_exact_at(&mut chunk, start).map_err(|cause| {
                io::Error::other(format!("the temporary file cannot be read: {cause}"))
            })?;
            self.sent.fetch_add(chunk.len() as u64, Relaxed);
            Ok(Frame::data(Bytes::from(chunk)))
        });
        reqwest::Body::wrap(StreamBody::new(stream::iter(chunks)))
    }
}
