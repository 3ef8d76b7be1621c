//! Collects records in tasks, and has the background threads put those into their buckets.

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;

use drawlot_core::records::{Record, RecordBuffer};
use drawlot_core::runtime::{BackgroundTasks, Run};

use super::OrderSizes;
use super::buckets::{Bucket, Cuts, Grouping, OpenBuckets};
use super::entries::{Encoder, Entry, Piece};
use crate::Result;

/// A task groups this many entries at a time, which bounds its lists however short the records are.
const GROUPED: usize = 16 << 10;

/// A buffer with room for more bytes than this is freed after use, so that one long record does not keep its memory.
const LARGEST_REUSED: usize = 1 << 20;

pub(super) struct Scatter {
    buckets: Arc<OpenBuckets>,
    sizes: OrderSizes,
    encoder: Encoder,
    /// The task that is being filled. Those that have ended come back empty, to be filled again.
    next: Task,
    tasks: BackgroundTasks<io::Result<Task>>,
    /// The memory of each of those, oldest first.
    task_bytes: VecDeque<usize>,
    most_tasks: usize,
}

#[derive(Default)]
struct Task {
    piece: Option<Piece>,
    /// Only the first `filled` of them hold records.
    buffers: Vec<RecordBuffer>,
    filled: usize,
    /// The memory of all its records.
    bytes: usize,
    grouping: Grouping,
}

impl Task {
    fn run(&mut self, buckets: &OpenBuckets, encoder: &Encoder) -> io::Result<()> {
        let (mut entries, grouping) =
            (Vec::with_capacity(GROUPED.min(self.bytes / 64)), &mut self.grouping);
        let copies = self.buffers[..self.filled].iter().flat_map(|buffer| buffer.records().iter());
        let copies = copies.map(|(rank, payload)| Entry { rank, payload, is_reference: false });
        let stored =
            self.piece.iter().flat_map(|piece| Entry::all(piece.bytes())).map(|(_, entry)| entry);
        stored.chain(copies).try_for_each(|entry| {
            if entry.payload.len() > encoder.longest_inline {
                let reference = &mut Vec::new();
                return buckets.scatter(
                    &[encoder.entry(entry.rank, Record::Bytes(entry.payload), reference)?],
                    grouping,
                );
            }
            entries.push(entry);
            if entries.len() == GROUPED {
                buckets.scatter(&entries, grouping)?;
                entries.clear();
            }
            Ok(())
        })?;
        buckets.scatter(&entries, grouping)?;

        self.piece.iter_mut().for_each(Piece::clear);
        // The buffers that it has just needed go back to the workers, unless they are unusually large.
        self.buffers.truncate(self.filled);
        self.buffers.retain(|buffer| buffer.capacity() <= LARGEST_REUSED);
        self.buffers.iter_mut().for_each(RecordBuffer::clear);
        (self.filled, self.bytes) = (0, 0);
        Ok(())
    }
}

impl Scatter {
    pub(super) fn new(
        run: &Run,
        sizes: OrderSizes,
        cuts: Cuts,
        encoder: Encoder,
    ) -> io::Result<Self> {
        Ok(Self {
            buckets: Arc::new(OpenBuckets::new(&run.io, cuts, sizes.block_bytes(), sizes.files())?),
            sizes,
            encoder,
            next: Task::default(),
            tasks: BackgroundTasks::new(run.workers.background()),
            task_bytes: VecDeque::new(),
            most_tasks: run.workers.threads() + 1,
        })
    }

    #[inline]
    pub(super) fn push(&mut self, entry: Entry<'_>) -> Result<()> {
        match &mut self.next.piece {
            Some(piece) => piece.push(entry),
            none => none.insert(Piece::new(self.sizes)?).push(entry),
        }
        self.count(entry.len())
    }

    /// Takes the `records`, and leaves an empty buffer in their place.
    pub(super) fn take_all(&mut self, records: &mut RecordBuffer) -> Result<()> {
        let (Task { buffers, filled, .. }, bytes) = (&mut self.next, records.capacity());
        buffers.resize_with(buffers.len().max(*filled + 1), Default::default);
        std::mem::swap(&mut buffers[*filled], records);
        *filled += 1;
        self.count(bytes)
    }

    /// Takes a piece while no other records wait, and frees it once it has been scattered.
    pub(super) fn take_piece(&mut self, piece: Piece) -> Result<()> {
        (self.next.bytes, self.next.piece) = (piece.len(), Some(piece));
        self.start_task()?;
        self.next.piece = None;
        Ok(())
    }

    #[inline]
    fn count(&mut self, bytes: usize) -> Result<()> {
        self.next.bytes += bytes;
        if self.next.bytes >= self.sizes.task_bytes() { self.start_task() } else { Ok(()) }
    }

    fn start_task(&mut self) -> Result<()> {
        let (bytes, room, mut ended) = (self.next.bytes, self.sizes.for_tasks(), Task::default());
        while self.task_bytes.len() == self.most_tasks
            || bytes + self.task_bytes.iter().sum::<usize>() > room
        {
            if self.task_bytes.pop_front().is_none() {
                break;
            }
            ended = self.tasks.take_beyond(self.task_bytes.len())?.transpose()?.unwrap_or_default();
        }
        let mut task = std::mem::replace(&mut self.next, ended);
        self.task_bytes.push_back(bytes);
        let (buckets, encoder) = (self.buckets.clone(), self.encoder.clone());
        self.tasks.start(bytes <= room, move || task.run(&buckets, &encoder).map(|()| task));
        Ok(())
    }

    pub(super) fn finish(mut self) -> Result<Vec<Bucket>> {
        self.start_task()?;
        while self.tasks.take_beyond(0)?.transpose()?.is_some() {}
        Ok(Arc::into_inner(self.buckets).expect("every task has ended").close()?)
    }
}
