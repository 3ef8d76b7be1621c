//! One read at an offset, and the wording of its failure.

use std::io;

use crate::Offset;
use crate::error::{Failure, ended_early};

/// One read: fill `buf` with the bytes at `offset`.
#[derive(Debug)]
pub struct Request<'a> {
    /// Where the bytes start.
    pub offset: Offset,
    /// Where they go.
    pub buf: &'a mut [u8],
}

impl<'a> Request<'a> {
    /// One for each offset and length. They fill `buffer` from its start, one after another.
    #[doc(hidden)]
    pub fn filling(
        mut buffer: &'a mut [u8],
        places: impl Iterator<Item = (Offset, usize)>,
    ) -> Vec<Self> {
        let request = |(offset, len)| {
            let buf = buffer.split_off_mut(..len).expect("the buffer has room for them all");
            Self { offset, buf }
        };
        places.map(request).collect()
    }

    /// Fails unless the request lies in the first `len` bytes.
    pub(crate) fn check_within(&self, len: u64) -> io::Result<()> {
        match self.offset.0.checked_add(self.buf.len() as u64) {
            Some(end) if end <= len => Ok(()),
            _ => Err(failed_read(self.offset, self.buf.len(), ended_early())),
        }
    }
}

/// Says which request of a batch failed.
pub(crate) fn failed_read(offset: Offset, len: usize, cause: io::Error) -> io::Error {
    let message = format!("cannot read {len} bytes at offset {offset}: {cause}");
    Failure::new(message, cause).at(offset).into()
}

/// Adds the file's name to the error of a batch, and the offset too if the backend did not give it.
pub(crate) fn failed_batch(name: &str, batch: &[Request<'_>], cause: io::Error) -> io::Error {
    let failure = cause.get_ref().and_then(|inner| inner.downcast_ref::<Failure>());
    if failure.is_some_and(|failure| failure.file.is_none() && failure.offset.is_some()) {
        return Failure::new(format!("{name}: {cause}"), cause).in_file(name).into();
    }
    let len: usize = batch.iter().map(|request| request.buf.len()).sum();
    let offset = batch.first().map_or(Offset(0), |request| request.offset);
    let action = match batch.len() {
        1 => format!("read {len} bytes at offset {offset}"),
        count => format!("read {len} bytes in {count} ranges, the first at offset {offset}"),
    };
    Failure::of(name, action, cause).at(offset).into()
}
