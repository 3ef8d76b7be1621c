//! Keeps a stream for a second pass.

use std::io::{self, Read, Write};
use std::sync::{Arc, Mutex};

use drawlot_blocks::Spool;

use super::part::Source;
use super::{Bytes, Part};
use crate::Result;
use crate::budget::SMALL_SPOOL;
use crate::extract::{Extra, scan};
use crate::run::{Run, lock};

/// A stream that leaves a copy of what is read from it.
struct Copied(Box<dyn Read + Send>, Arc<Mutex<Spool>>);

impl Read for Copied {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buf)?;
        lock(&self.1).write_all(&buf[..len]).map(|()| len)
    }
}

impl Part {
    /// Copies a stream to a spill file, so that it can be read more than once. It stays compressed,
    /// but its records are checked on the way, or one without end would fill the disk.
    pub(super) fn spool(&mut self, run: &Run) -> Result<()> {
        let Bytes::Stream(stream) = self.bytes(run)? else { return Ok(()) };
        let mut spool = run.lasting_spool(SMALL_SPOOL);
        let taken = if self.packing.is_none() { self.dialect.header_bytes } else { 0 };
        io::copy(&mut io::repeat(0).take(taken), &mut spool)?;
        let spool = Arc::new(Mutex::new(spool));
        self.source = Source::Stream(Mutex::new(Some(Box::new(Copied(stream, spool.clone())))));
        let dir = run.io.temp_dir().display();
        let mut note = Some(format!(
            "{}: this request needs two passes, so it is spooled to {dir}",
            self.name
        ));
        scan(run, self, self.first_record(), Extra::Spooling, |_| {
            let is_large = |_: &mut String| lock(&spool).len() > SMALL_SPOOL as u64;
            note.take_if(is_large).iter().for_each(|note| run.note(note));
            Ok(())
        })?;
        let spool = std::mem::replace(&mut *lock(&spool), Spool::new(&run.io, 0));
        self.packing.iter_mut().for_each(|packing| packing.len = Some(spool.len()));
        self.source = Source::Device(spool.into_device(&self.name)?);
        Ok(())
    }
}
