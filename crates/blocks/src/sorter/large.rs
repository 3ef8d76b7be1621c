//! Payloads too long to be stored with their keys. They are written once, to a file of their own.

use std::io::{self, ErrorKind, Read, Write};

use xxhash_rust::xxh3::Xxh3Default;

use super::entry::REFERENCE_LEN;
use super::errors::damaged;
use crate::spill::SpillFile;
use crate::{Io, Offset};

/// A file of payloads, which is created when the first is stored.
#[derive(Debug)]
pub struct LargePayloads {
    io: Io,
    file: Option<SpillFile>,
    buffer: Vec<u8>,
    buffer_len: usize,
}

fn parse(reference: &[u8]) -> [u64; 3] {
    let words = reference.as_chunks::<8>().0;
    std::array::from_fn(|i| u64::from_le_bytes(words[i]))
}

pub(super) fn len_of(reference: &[u8]) -> u64 {
    parse(reference)[1]
}

/// Like `read_exact`, with an error that says that a record was too short.
pub(super) fn fill(source: &mut dyn Read, mut buf: &mut [u8]) -> io::Result<()> {
    while !buf.is_empty() {
        match crate::error::retry(|| source.read(buf))? {
            0 => {
                let message = "a record to be sorted ended before its stated length";
                return Err(io::Error::new(ErrorKind::UnexpectedEof, message));
            }
            len => buf = &mut buf[len..],
        }
    }
    Ok(())
}

impl LargePayloads {
    /// An empty one, which copies through a buffer of this length.
    pub fn new(io: &Io, buffer_len: usize) -> LargePayloads {
        LargePayloads { io: io.clone(), file: None, buffer: Vec::new(), buffer_len }
    }

    /// Copies `len` bytes of `source` to the file, and returns a reference to them.
    pub fn store(&mut self, len: u64, source: &mut dyn Read) -> io::Result<[u8; REFERENCE_LEN]> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(SpillFile::create(&self.io)?),
        };
        self.buffer.resize(self.buffer_len, 0);
        let (offset, mut hasher) = (file.len(), Xxh3Default::new());
        for done in (0..len).step_by(self.buffer_len) {
            let part = &mut self.buffer[..(len - done).min(self.buffer_len as u64) as usize];
            fill(source, part)?;
            hasher.update(part);
            file.append(part)?;
        }
        let mut reference = [0; REFERENCE_LEN];
        reference
            .copy_from_slice([offset, len, hasher.digest()].map(u64::to_le_bytes).as_flattened());
        Ok(reference)
    }

    /// Writes the payload that `reference` names to `out`, and checks its hash.
    pub fn copy(&mut self, reference: &[u8], out: &mut dyn Write) -> io::Result<()> {
        let [offset, len, hash] = parse(reference);
        let within =
            |file: &&SpillFile| offset.checked_add(len).is_some_and(|end| end <= file.len());
        let file = self.file.as_ref().filter(within).ok_or_else(damaged)?;
        let mut hasher = Xxh3Default::new();
        for done in (0..len).step_by(self.buffer_len) {
            let part = &mut self.buffer[..(len - done).min(self.buffer_len as u64) as usize];
            file.read_at(Offset(offset + done), part)?;
            hasher.update(part);
            out.write_all(part)?;
        }
        if hasher.digest() == hash { Ok(()) } else { Err(damaged()) }
    }
}
