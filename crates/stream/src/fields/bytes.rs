//! Reading a record byte by byte.

use std::io::BufRead;

use drawlot_core::Result;

/// A record's bytes one at a time, for parsers that must also serve records larger than memory.
pub(super) struct Bytes<R>(pub(super) R);

impl<R: BufRead> Bytes<R> {
    #[inline]
    pub(super) fn peek(&mut self) -> Result<Option<u8>> {
        Ok(self.0.fill_buf()?.first().copied())
    }

    #[inline]
    pub(super) fn next(&mut self) -> Result<Option<u8>> {
        let byte = self.peek()?;
        self.0.consume(usize::from(byte.is_some()));
        Ok(byte)
    }
}
