//! An output that hands its rows to a function, as record batches of Arrow.

use std::io;

use arrow_array::RecordBatch;
use arrow_ipc::reader::StreamDecoder;

use super::Output;

impl<'a> Output<'a> {
    /// A function that is called with the rows as record batches, in bounded memory. The first batch is
    /// empty, so that even an empty sample gives its schema. The input must be a table or JSON.
    pub fn batches(callback: impl FnMut(RecordBatch) -> io::Result<()> + Send + 'a) -> Self {
        Self::writer(Batches { decoder: StreamDecoder::new(), has_begun: false, callback })
            .to_arrow_stream()
    }
}

struct Batches<F> {
    decoder: StreamDecoder,
    has_begun: bool,
    callback: F,
}

impl<F: FnMut(RecordBatch) -> io::Result<()>> io::Write for Batches<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut buffer = bytes.into();
        loop {
            let batch = self.decoder.decode(&mut buffer).map_err(io::Error::other)?;
            if let Some(schema) = self.decoder.schema().filter(|_| !self.has_begun) {
                self.has_begun = true;
                (self.callback)(RecordBatch::new_empty(schema))?;
            }
            match batch {
                Some(batch) => (self.callback)(batch)?,
                None => return Ok(bytes.len()),
            }
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
