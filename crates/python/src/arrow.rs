//! Hands a stream of Arrow to other libraries, through the C stream interface.

use std::io::{self, Cursor, Read};

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_ipc::reader::StreamReader;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator};

use crate::tasks::Chunks;

struct ChunkReader {
    chunks: Chunks,
    left: Cursor<Vec<u8>>,
}

impl Read for ChunkReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.left.position() == self.left.get_ref().len() as u64 {
            // The reader takes an end that comes too soon for the stream's own.
            let stopped = || io::Error::other("the sample was stopped before its end");
            self.left =
                Cursor::new(self.chunks.next().ok_or_else(stopped)?.map_err(io::Error::other)?);
        }
        self.left.read(buffer)
    }
}

/// A capsule with the record batches of a stream whose bytes the `chunks` yield. Its schema is read at once.
#[pyfunction]
pub(crate) fn arrow_stream<'py>(
    py: Python<'py>,
    chunks: Py<PyIterator>,
) -> PyResult<Bound<'py, PyCapsule>> {
    let reader = StreamReader::try_new(
        ChunkReader { chunks: Chunks(chunks), left: Cursor::default() },
        None,
    )
    .map_err(io::Error::other)?;
    PyCapsule::new_with_value(
        py,
        FFI_ArrowArrayStream::new(Box::new(reader)),
        c"arrow_array_stream",
    )
}
