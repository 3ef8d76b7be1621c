//! Fills a spool, and leaves the writes to its file to another thread.

use std::io::{self, Write};
use std::{fmt, mem};

use crate::thread_pool::Task;
use crate::{Io, Spool, ThreadPool};

/// What is handed to the other thread at a time. Two such buffers exist once the spool has spilled.
const BUFFER: usize = 512 << 10;

/// A [`Spool`] that cannot be read until it is finished.
#[doc(hidden)]
pub struct SpoolWriter {
    state: State,
    pool: ThreadPool,
    /// It has no capacity until the spool has spilled.
    buffer: Vec<u8>,
}

enum State {
    Idle(Spool),
    /// The pool is writing a buffer, and will give it back with the spool.
    Busy(Task<io::Result<(Spool, Vec<u8>)>>),
    Broken,
}

impl SpoolWriter {
    /// As [`Spool::new`]. If `pool` has fewer than two threads, the calling thread does the writing.
    pub fn new(io: &Io, memory: usize, pool: ThreadPool) -> Self {
        Self { state: State::Idle(Spool::new(io, memory)), pool, buffer: Vec::new() }
    }

    /// The spool, with all that was written.
    pub fn finish(mut self) -> io::Result<Spool> {
        let (mut spool, _) = self.take_spool()?;
        spool.write_all(&self.buffer).map(|()| spool)
    }

    /// Waits for the spool, and returns it with a spare buffer.
    fn take_spool(&mut self) -> io::Result<(Spool, Vec<u8>)> {
        match mem::replace(&mut self.state, State::Broken) {
            State::Idle(spool) => Ok((spool, Vec::new())),
            State::Busy(task) => task.wait(),
            State::Broken => Err(io::Error::other("a spool cannot go on after an earlier error")),
        }
    }

    /// Starts to write the buffer, and makes room in another.
    #[cold]
    fn hand_over(&mut self) -> io::Result<()> {
        let (mut spool, mut spare) = self.take_spool()?;
        spare.reserve_exact(BUFFER);
        let mut full = mem::replace(&mut self.buffer, spare);
        let write = move || {
            spool.write_all(&full)?;
            full.clear();
            Ok((spool, full))
        };
        self.state = match self.pool.for_task() {
            Some(pool) => State::Busy(Task::spawn(&pool, write)),
            None => State::Idle(write()?.0),
        };
        Ok(())
    }
}

impl Write for SpoolWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.write_all(bytes).map(|()| bytes.len())
    }

    #[inline]
    fn write_all(&mut self, mut bytes: &[u8]) -> io::Result<()> {
        if let State::Idle(spool) = &mut self.state
            && spool.as_slice().is_some()
        {
            return spool.write_all(bytes);
        }
        while let Some((front, rest)) =
            bytes.split_at_checked(self.buffer.capacity() - self.buffer.len())
        {
            self.buffer.extend_from_slice(front);
            self.hand_over()?;
            bytes = rest;
        }
        self.buffer.extend_from_slice(bytes);
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl fmt::Debug for SpoolWriter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SpoolWriter").finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Offset;

    #[test]
    fn what_is_written_comes_back_on_any_number_of_threads() {
        let bytes: Vec<u8> = (0..3 * BUFFER + 5).map(|at| (at % 251) as u8).collect();
        for (threads, memory, piece) in
            [(1, 9, 1000), (2, 9, 1000), (2, 0, 2 * BUFFER), (2, 9 << 20, 77)]
        {
            let mut writer = SpoolWriter::new(&Io::default(), memory, ThreadPool::new(threads));
            bytes.chunks(piece).for_each(|piece| writer.write_all(piece).unwrap());
            let spool = writer.finish().unwrap();
            let mut read = vec![0; spool.len() as usize];
            spool.read_at(Offset(0), &mut read).unwrap();
            assert!(read == bytes);
        }
    }
}
