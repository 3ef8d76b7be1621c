//! Keeps a stream for a second pass.

use std::io::{self, Read, Write};
use std::sync::{Arc, Mutex};

use drawlot_blocks::Spool;
use drawlot_core::runtime::{Run, SMALL_SPOOL, lock};
use drawlot_core::{Message, Result};

use super::file::TextFile;
use super::read::{Purpose, scan};

/// A stream that leaves a copy of what is read from it.
struct Tee(Box<dyn Read + Send>, Arc<Mutex<Spool>>);

impl Read for Tee {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buf)?;
        lock(&self.1).write_all(&buf[..len]).map(|()| len)
    }
}

/// Copies a stream to a spill file, so that it can be read more than once. A compressed stream is
/// copied as it is. Its records are scanned on the way, so that an endless record hits the size
/// limit instead of filling the disk.
pub(super) fn spool(run: &Run, file: &mut TextFile) -> Result<()> {
    let mut spool = run.stream_spool(SMALL_SPOOL);
    // Zeros stand in for a header that has been read already, so that offsets stay as they are.
    let missing = if file.compressed.is_none() { file.dialect.header_bytes } else { 0 };
    io::copy(&mut io::repeat(0).take(missing), &mut spool)?;
    let (stream, spool) = (file.input.take_stream()?, Arc::new(Mutex::new(spool)));
    file.input.set_stream(Tee(stream, spool.clone()));

    let (name, dir) = (file.name(), run.io.temp_dir().display());
    let text = format!("this request needs two passes, so it is spooled to {dir}");
    let mut note = Some(Message::new("spooled", text).in_file(name));
    scan(run, file, file.first_record(), Purpose::Spooling, |_| {
        if let Some(note) = note.take_if(|_| lock(&spool).len() > SMALL_SPOOL as u64) {
            run.reporter.note(note);
        }
        Ok(true)
    })?;
    let spool = std::mem::replace(&mut *lock(&spool), Spool::new(&run.io, 0));
    file.compressed.iter_mut().for_each(|compressed| compressed.len = Some(spool.len()));
    file.input.set_copy(spool.into_device(file.name())?);
    Ok(())
}
