//! Reads short runs of gzip members, such as the pages of a columnar file.

use std::cell::Cell;
use std::io::{self, BufRead, Read};

use super::inflate::Inflate;
use super::step::Fault;

thread_local! {
    /// Setting a decoder up takes longer than a small page does, so each thread uses one again.
    static SPARE: Cell<Option<Inflate>> = const { Cell::new(None) };
}

pub struct GzipReader<R> {
    input: R,
    /// `None` only while it is dropped.
    inflate: Option<Inflate>,
    is_in_member: bool,
}

impl<R: BufRead> GzipReader<R> {
    pub fn new(input: R) -> Self {
        Self {
            input,
            inflate: Some(SPARE.take().unwrap_or_else(Inflate::new)),
            is_in_member: false,
        }
    }
}

impl<R: BufRead> Read for GzipReader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(inflate) = self.inflate.as_mut().filter(|_| !out.is_empty()) {
            let input = self.input.fill_buf()?;
            if !self.is_in_member && input.is_empty() {
                break;
            } else if !self.is_in_member {
                inflate.start_member();
            }
            let step = inflate.step(input, out, false).map_err(|fault| match fault {
                Fault::Damage(_, why) => io::Error::other(why),
                _ => io::ErrorKind::InvalidData.into(),
            })?;
            if input.is_empty() && step.written == 0 && !step.is_end {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
            self.input.consume(step.read);
            self.is_in_member = !step.is_end;
            if step.written > 0 {
                return Ok(step.written);
            }
        }
        Ok(0)
    }
}

impl<R> Drop for GzipReader<R> {
    fn drop(&mut self) {
        SPARE.set(self.inflate.take());
    }
}
