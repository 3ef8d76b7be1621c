//! Hands a stream of Arrow to other libraries, through the C stream interface.

use std::io::{self, Cursor, Read};

use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_ipc::reader::StreamReader;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator};

/// The bytes that a Python iterator yields. Any thread may read them.
struct Chunks {
    chunks: Py<PyIterator>,
    left: Cursor<Vec<u8>>,
}

impl Read for Chunks {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.left.position() == self.left.get_ref().len() as u64 {
            let next = |py: Python<'_>| {
                let chunk = self.chunks.bind(py).clone().next();
                chunk.map(|chunk| Ok::<_, PyErr>(chunk?.extract::<&[u8]>()?.to_vec())).transpose()
            };
            // The reader takes an end that comes too soon for the stream's own.
            let chunk = Python::attach(next).map_err(io::Error::other)?;
            self.left = Cursor::new(
                chunk.ok_or_else(|| io::Error::other("the sample was stopped before its end"))?,
            );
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
    let reader = StreamReader::try_new(Chunks { chunks, left: Cursor::default() }, None)
        .map_err(io::Error::other)?;
    PyCapsule::new_with_value(
        py,
        FFI_ArrowArrayStream::new(Box::new(reader)),
        c"arrow_array_stream",
    )
}
