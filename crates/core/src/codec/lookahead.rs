//! A buffered reader of compressed bytes, which can look any distance ahead.

use std::io::Read;

use crate::Result;
use crate::runtime::Reporter;

pub(super) struct Lookahead<'a> {
    reporter: &'a Reporter,
    reader: Box<dyn Read + Send + 'a>,
    buffer: Vec<u8>,
    /// `buffer[start..end]` has been read and not consumed.
    start: usize,
    end: usize,
    /// The offset of `buffer[start]` in the file.
    pub(super) offset: u64,
    /// The next read's size. It starts small, since often only a header is wanted.
    stride: usize,
    has_ended: bool,
}

impl<'a> Lookahead<'a> {
    pub(super) fn new(
        reporter: &'a Reporter,
        block_size: u64,
        reader: Box<dyn Read + Send + 'a>,
        offset: u64,
    ) -> Self {
        let stride = block_size.max(4096) as usize;
        Self {
            reporter,
            reader,
            buffer: Vec::new(),
            start: 0,
            end: 0,
            offset,
            stride,
            has_ended: false,
        }
    }

    /// Returns at least `len` bytes without consuming them, or fewer if the input ends first.
    pub(super) fn peek(&mut self, len: usize) -> Result<&[u8]> {
        while self.end - self.start < len && !self.has_ended {
            // Cancellation is checked here, because an endless input may never produce a decoded
            // byte.
            self.reporter.check_cancelled()?;
            if self.start > 0 {
                self.buffer.copy_within(self.start..self.end, 0);
                (self.start, self.end) = (0, self.end - self.start);
            }
            let limit = self.end + self.stride;
            if self.buffer.len() < limit {
                self.buffer.resize(limit, 0);
            }
            let read = self.reader.read(&mut self.buffer[self.end..limit])?;
            (self.end, self.has_ended) = (self.end + read, read == 0);
            if self.stride < 256 << 10 {
                self.stride *= 2;
            }
        }
        Ok(&self.buffer[self.start..self.end])
    }

    pub(super) fn consume(&mut self, len: usize) {
        self.start += len;
        self.offset += len as u64;
    }

    /// Consumes a run of zero bytes, and returns its length.
    pub(super) fn skip_zeros(&mut self) -> Result<u64> {
        let from = self.offset;
        while let zeros @ 1.. = self.peek(1)?.iter().take_while(|&&byte| byte == 0).count() {
            self.consume(zeros);
        }
        Ok(self.offset - from)
    }
}
