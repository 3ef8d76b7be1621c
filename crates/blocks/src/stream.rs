//! Counted reads of input that can be read only once.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::AsFd;
use std::sync::Arc;

use crate::Offset;
use crate::error::Failure;
use crate::error::{ended_early, failed, retry_if_blocked};
use crate::faults::Call;
use crate::stall::{Pipe, StallWatch};
use crate::system::system;
use crate::{Io, Stamp, Traffic};

/// A pipe, or anything else that is read once and in order. It is unbuffered.
pub struct Stream {
    io: Io,
    reader: Box<dyn Read + Send>,
    name: String,
    traffic: Traffic,
    stamp: Option<Stamp>,
    consumed: u64,
    /// If true, the remote backend counts the requests and bytes, and this counts only the blocks.
    is_remote: bool,
    /// `None` unless it is a pipe, a socket or a terminal.
    pipe: Option<Pipe>,
}

impl Io {
    /// Counts what is read from `reader` as data.
    pub fn stream(&self, reader: Box<dyn Read + Send>, name: &str) -> Stream {
        let (io, name) = (self.clone(), name.to_owned());
        Stream {
            io,
            reader,
            name,
            traffic: Traffic::Data,
            stamp: None,
            consumed: 0,
            is_remote: false,
            pipe: None,
        }
    }

    /// Standard input, without the standard library's buffer.
    pub fn stdin(&self) -> io::Result<Stream> {
        const NAME: &str = "standard input";
        let open = || {
            let file = File::from(io::stdin().as_fd().try_clone_to_owned()?);
            Ok((Stamp::from(&file.metadata()?), file))
        };
        let opened = self.call(Traffic::Data, Call::Inspect, open);
        let (stamp, file) = opened.map_err(|cause| failed(NAME, "open", cause))?;
        Ok(self.file_stream(file, stamp, NAME, Traffic::Data))
    }

    pub(crate) fn file_stream(
        &self,
        file: File,
        stamp: Stamp,
        name: &str,
        traffic: Traffic,
    ) -> Stream {
        system().enlarge_pipe(&file);
        let file = Arc::new(file);
        let pipe =
            file.metadata().is_ok_and(|found| !found.is_file()).then(|| Pipe::new(file.clone()));
        Stream {
            traffic,
            pipe,
            stamp: Some(stamp),
            ..self.stream(Box::new(TruncationCheck(file, stamp.len)), name)
        }
    }

    pub(crate) fn remote_stream(
        &self,
        reader: Box<dyn Read + Send>,
        stamp: Stamp,
        name: &str,
        traffic: Traffic,
    ) -> Stream {
        Stream { traffic, stamp: Some(stamp), is_remote: true, ..self.stream(reader, name) }
    }
}

/// A file that is read as a stream, and its length when it was opened. If the file has become
/// shorter, reaching its end is an error.
struct TruncationCheck(Arc<File>, u64);

impl Read for TruncationCheck {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buf)?;
        let is_cut = |now: std::fs::Metadata| now.is_file() && now.len() < self.1;
        if len == 0 && is_cut(self.0.metadata()?) { Err(ended_early()) } else { Ok(len) }
    }
}

impl Stream {
    /// What errors call it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What reports its stalls, if it can have any.
    #[doc(hidden)]
    pub fn stall_watch(&self) -> Option<StallWatch> {
        self.pipe.as_ref().map(|pipe| pipe.watch.clone())
    }

    /// The state of the file behind it when it was opened, if there is one. Its length may be false.
    pub fn stamp(&self) -> Option<Stamp> {
        self.stamp
    }
}

impl Read for Stream {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        if buf.is_empty() {
            return Ok(0);
        }
        self.pipe.as_mut().map_or(Ok(()), Pipe::check)?;
        let (wanted, before, is_file) = (buf.len(), self.consumed, self.stamp.is_some());
        let read = |len| retry_if_blocked(is_file, || self.reader.read(&mut buf[..len]));
        let len =
            self.io.transfer(self.traffic, Call::ReadStream, wanted, read).map_err(|cause| {
                let action = format_args!("read {wanted} bytes at offset {before}");
                io::Error::from(Failure::of(&self.name, action, cause).at(Offset(before)))
            })?;
        if len > 0 {
            self.io.log_read(&self.name, self.traffic, before..before + len as u64)?;
            self.consumed += len as u64;
            self.pipe.iter_mut().for_each(Pipe::note_read);
            // A block counts once, however the writer happened to cut its writes.
            let size = self.io.block_size();
            let blocks = self.consumed.div_ceil(size) - before.div_ceil(size);
            let (requests, bytes) = if self.is_remote { (0, 0) } else { (1, len as u64) };
            self.io.counters().read(self.traffic, requests, blocks, bytes);
        }
        Ok(len)
    }
}

impl fmt::Debug for Stream {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Stream").field("name", &self.name).finish_non_exhaustive()
    }
}
