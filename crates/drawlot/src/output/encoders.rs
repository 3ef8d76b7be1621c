//! Compresses an output's buffers on the background threads, and writes them in order.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use drawlot_blocks::{Spool, ThreadPool};
use drawlot_core::codec::{EncodedBuffer, Encoder, Envelope, Scheme};
use drawlot_core::runtime::lock;

/// The encoders that the outputs of a run share. There are only as many as the budget allows.
pub(super) struct Encoders {
    threads: ThreadPool,
    /// Whether there is more than one encoder, so that other threads are of use.
    is_parallel: bool,
    /// How many buffers each output may have under way.
    depth: usize,
    idle: Mutex<Vec<Encoder>>,
    returned: Condvar,
}

impl Encoders {
    pub(super) fn new(threads: ThreadPool, most: usize, outputs: usize) -> Arc<Self> {
        let count = threads.threads().min(most);
        Arc::new(Self {
            threads,
            is_parallel: count > 1,
            depth: (2 * count).div_ceil(outputs),
            idle: Mutex::new((0..count).map(|_| Encoder::default()).collect()),
            returned: Condvar::new(),
        })
    }

    /// Waits for an idle encoder, and compresses `buffer` with it.
    fn encode(&self, scheme: Scheme, buffer: &[u8]) -> io::Result<EncodedBuffer> {
        let idle = self.returned.wait_while(lock(&self.idle), |idle| idle.is_empty());
        let mut encoder = idle.unwrap_or_else(PoisonError::into_inner).pop().unwrap_or_default();
        let encoded = encoder.encode(scheme, buffer);
        lock(&self.idle).push(encoder);
        self.returned.notify_one();
        encoded
    }
}

/// The compressed form of one output.
pub(super) struct CompressedStream {
    encoders: Arc<Encoders>,
    /// The buffers that are being compressed, oldest first.
    pending: VecDeque<Receiver<io::Result<EncodedBuffer>>>,
    envelope: Envelope,
    is_empty: bool,
}

impl CompressedStream {
    /// `table` is where a seek table grows.
    pub(super) fn new(encoders: Arc<Encoders>, scheme: Scheme, table: Spool) -> Self {
        let envelope = Envelope::new(scheme, table);
        Self { encoders, pending: VecDeque::new(), envelope, is_empty: true }
    }

    pub(super) fn put(&mut self, buffer: Vec<u8>, out: &mut dyn Write) -> io::Result<()> {
        self.write_until_pending(self.encoders.depth - 1, out)?;
        self.start(buffer, false);
        Ok(())
    }

    pub(super) fn finish(&mut self, last: Vec<u8>, out: &mut dyn Write) -> io::Result<()> {
        // An empty zstd file still gets a frame, by which other programs recognise it.
        if !last.is_empty() || self.is_empty {
            self.start(last, true);
        }
        self.write_until_pending(0, out)?;
        self.envelope.write_end(out)
    }

    pub(super) fn restart(&mut self) {
        self.pending.clear();
        self.envelope.restart();
        self.is_empty = true;
    }

    fn start(&mut self, buffer: Vec<u8>, is_last: bool) {
        let (sender, receiver) = sync_channel(1);
        let (encoders, scheme) = (self.encoders.clone(), self.envelope.scheme);
        // Nobody listens once the run has failed or started over.
        let work = move || drop(sender.send(encoders.encode(scheme, &buffer)));
        // An output of one buffer starts no threads.
        let uses_threads = self.encoders.is_parallel && !(is_last && self.is_empty);
        match uses_threads.then(|| self.encoders.threads.get()).flatten() {
            Some(pool) => pool.spawn_fifo(work),
            None => work(),
        }
        self.pending.push_back(receiver);
        self.is_empty = false;
    }

    /// Writes the oldest buffers, until only `left` are under way.
    fn write_until_pending(&mut self, left: usize, out: &mut dyn Write) -> io::Result<()> {
        while self.pending.len() > left
            && let Some(oldest) = self.pending.pop_front()
        {
            let encoded = oldest.recv().map_err(io::Error::other)??;
            self.envelope.write_buffer(&encoded, out)?;
        }
        Ok(())
    }
}
