//! Compresses an output's pieces on other threads, and writes them in order.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::sync::mpsc::{Receiver, sync_channel};
use std::sync::{Arc, Mutex, OnceLock};

use drawlot_blocks::Spool;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::compress::{Compression, Encoded, Encoder, Ending};
use crate::run::{Run, lock};

/// The threads and encoders that the outputs of a run share. They are not the run's own threads, which
/// wait for the output whenever it is the slower side.
pub(super) struct Crew {
    threads: usize,
    /// How many pieces each output may have under way.
    depth: usize,
    pool: OnceLock<Option<ThreadPool>>,
    idle: Arc<Mutex<Vec<Encoder>>>,
}

impl Crew {
    pub(super) fn new(run: &Run, outputs: usize) -> Arc<Self> {
        let threads = run.threads().min(run.budget.encoders());
        let depth = (2 * threads).div_ceil(outputs);
        Arc::new(Self { threads, depth, pool: OnceLock::new(), idle: Arc::default() })
    }

    fn pool(&self) -> Option<&ThreadPool> {
        let start = || ThreadPoolBuilder::new().num_threads(self.threads).build().ok();
        self.pool.get_or_init(|| (self.threads > 1).then(start).flatten()).as_ref()
    }
}

pub(super) struct Packer {
    crew: Arc<Crew>,
    pending: VecDeque<Receiver<io::Result<Encoded>>>,
    ending: Ending,
    is_empty: bool,
}

impl Packer {
    /// `table` is where a seek table grows.
    pub(super) fn new(crew: Arc<Crew>, compression: Compression, table: Spool) -> Self {
        Self {
            crew,
            pending: VecDeque::new(),
            ending: Ending { compression, table },
            is_empty: true,
        }
    }

    pub(super) fn put(&mut self, piece: Vec<u8>, out: &mut dyn Write) -> io::Result<()> {
        self.write_down_to(self.crew.depth - 1, out)?;
        self.start(piece, false);
        Ok(())
    }

    pub(super) fn finish(&mut self, last: Vec<u8>, out: &mut dyn Write) -> io::Result<()> {
        // An empty zstd file still gets a frame, by which other programs tell it.
        if !last.is_empty() || self.is_empty {
            self.start(last, true);
        }
        self.write_down_to(0, out)?;
        self.ending.write(out)
    }

    pub(super) fn restart(&mut self) {
        self.pending.clear();
        self.ending.table.clear();
        self.is_empty = true;
    }

    fn start(&mut self, piece: Vec<u8>, is_last: bool) {
        let (sender, receiver) = sync_channel(1);
        let (idle, compression) = (self.crew.idle.clone(), self.ending.compression);
        let work = move || {
            let mut encoder = lock(&idle).pop().unwrap_or_default();
            let encoded = encoder.encode(compression, &piece);
            lock(&idle).push(encoder);
            // Nobody listens once the run has failed or started over.
            drop(sender.send(encoded));
        };
        // An output of one piece starts no threads.
        match (!(is_last && self.is_empty)).then(|| self.crew.pool()).flatten() {
            Some(pool) => pool.spawn_fifo(work),
            None => work(),
        }
        self.pending.push_back(receiver);
        self.is_empty = false;
    }

    fn write_down_to(&mut self, left: usize, out: &mut dyn Write) -> io::Result<()> {
        while self.pending.len() > left
            && let Some(oldest) = self.pending.pop_front()
        {
            let piece = oldest.recv().map_err(io::Error::other)??;
            self.ending.note(&piece)?;
            out.write_all(&piece.packed)?;
        }
        Ok(())
    }
}
