//! Storage that is computed, for populations larger than any disk.

use std::io;

use crate::{Request, Stamp, Storage};

/// A file of any size in which each aligned 8 bytes hold their offset / 8, little-endian.
#[derive(Clone, Copy, Debug)]
pub struct Virtual {
    len: u64,
}

impl Virtual {
    /// Storage of `len` bytes.
    pub const fn new(len: u64) -> Virtual {
        Virtual { len }
    }
}

impl Storage for Virtual {
    fn stamp(&self) -> io::Result<Stamp> {
        Ok(Stamp::new(self.len, 0))
    }

    fn read_many(&self, requests: &mut [Request<'_>]) -> io::Result<()> {
        for request in requests {
            request.check_within(self.len)?;
            let (first, skip) = (request.offset.0 / 8, (request.offset.0 % 8) as usize);
            let (head, rest) = request.buf.split_at_mut(request.buf.len().min(8 - skip));
            head.copy_from_slice(&first.to_le_bytes()[skip..skip + head.len()]);
            let (words, tail) = rest.as_chunks_mut::<8>();
            for (word, number) in words.iter_mut().zip(first + 1..) {
                *word = number.to_le_bytes();
            }
            tail.copy_from_slice(&(first + 1 + words.len() as u64).to_le_bytes()[..tail.len()]);
        }
        Ok(())
    }
}
