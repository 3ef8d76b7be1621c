//! Compresses an output's buffers on the background threads, and writes them in order.

use std::io::{self, Write};

use std::sync::{Arc, Condvar, Mutex, PoisonError};

use drawlot_blocks::{Spool, ThreadPool};
use drawlot_core::codec::{EncodedBuffer, Encoder, Envelope, Scheme};
use drawlot_core::runtime::{BackgroundTasks, lock};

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
    pending: BackgroundTasks<io::Result<EncodedBuffer>>,
    envelope: Envelope,
    is_empty: bool,
}

impl CompressedStream {
    /// `table` is where a seek table grows.
    pub(super) fn new(encoders: Arc<Encoders>, scheme: Scheme, table: Spool) -> Self {
        let envelope = Envelope::new(scheme, table);
        Self {
            pending: BackgroundTasks::new(encoders.threads.clone()),
            encoders,
            envelope,
            is_empty: true,
        }
    }

    pub(super) fn put(&mut self, buffer: Vec<u8>, out: &mut dyn Write) -> io::Result<()> {
        self.write_until_pending(self.encoders.depth - 1, out)?;
        self.start(buffer, true);
        Ok(())
    }

    pub(super) fn finish(&mut self, last: Vec<u8>, out: &mut dyn Write) -> io::Result<()> {
        // An empty zstd file still gets a frame, by which other programs recognise it.
        if !last.is_empty() || self.is_empty {
            // An output of one buffer starts no threads.
            self.start(last, !self.is_empty);
        }
        self.write_until_pending(0, out)?;
        self.envelope.write_end(out)
    }

    pub(super) fn restart(&mut self) {
        self.pending.clear();
        self.envelope.restart();
        self.is_empty = true;
    }

    /// How much of the memory for its buffers is in use, from 0 to 1.
    pub(super) fn memory_in_use(&self) -> f64 {
        self.pending.len() as f64 / self.encoders.depth as f64
    }

    fn start(&mut self, buffer: Vec<u8>, may_move: bool) {
        let (encoders, scheme) = (self.encoders.clone(), self.envelope.scheme);
        self.pending
            .start(may_move && encoders.is_parallel, move || encoders.encode(scheme, &buffer));
        self.is_empty = false;
    }

    /// Writes the oldest buffers, until only `left` are under way.
    fn write_until_pending(&mut self, left: usize, out: &mut dyn Write) -> io::Result<()> {
        while let Some(encoded) = self.pending.take_beyond(left)?.transpose()? {
            self.envelope.write_buffer(&encoded, out)?;
        }
        Ok(())
    }
}
