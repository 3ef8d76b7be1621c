//! Storage that is a slice of memory.

use std::sync::Arc;
use std::{fmt, io};

use crate::{Request, Stamp, Storage};

/// Bytes in memory, read and counted as if they were a file.
#[derive(Clone)]
pub struct Memory(Arc<[u8]>);

impl Memory {
    /// Storage that holds `bytes`.
    pub fn new(bytes: impl Into<Arc<[u8]>>) -> Memory {
        Memory(bytes.into())
    }
}

impl Storage for Memory {
    fn stamp(&self) -> io::Result<Stamp> {
        Ok(Stamp::new(self.0.len() as u64, 0))
    }

    fn read_many(&self, requests: &mut [Request<'_>]) -> io::Result<()> {
        copy_from(&self.0, requests)
    }
}

impl fmt::Debug for Memory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Memory({} bytes)", self.0.len())
    }
}

pub(crate) fn copy_from(bytes: &[u8], requests: &mut [Request<'_>]) -> io::Result<()> {
    for request in requests {
        request.check_within(bytes.len() as u64)?;
        let start = request.offset.0 as usize;
        request.buf.copy_from_slice(&bytes[start..start + request.buf.len()]);
    }
    Ok(())
}
