//! An open input as plain bytes: its name, how to read it, and whether it has changed since.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use drawlot_blocks::{
    CostModel, Device, Io, Memory, Opened, StallWatch, Stamp, Storage, Traffic, is_url, shown,
};
use xxhash_rust::xxh3::xxh3_64;

use super::spot_hash;
use crate::runtime::{WriteTarget, lock};
use crate::{Error, ErrorKind, Result};

/// Where the bytes of an input come from. Those without a path have a name for messages.
pub enum Origin {
    Path(PathBuf),
    Stdin,
    Reader(Box<dyn Read + Send>, String),
    Bytes(Arc<[u8]>, String),
    Storage(Arc<dyn Storage>, String),
}

enum Content {
    /// A file or an object. Once it has been closed, each use opens it anew.
    Path(PathBuf, Mutex<Option<Device>>),
    /// Bytes that have no path: the caller's, or a spooled stream's.
    Device(Device),
    /// A stream, until a pass takes it.
    Stream(Mutex<Option<Box<dyn Read + Send>>>),
}

pub struct InputFile {
    name: String,
    content: Content,
    is_remote: bool,
    /// Its state when it was opened.
    stamp: Option<Stamp>,
    /// Its [`spot_hash`] at that time, which tells a file that has grown from one that is new.
    spot_hash: Option<u64>,
    cost_model: CostModel,
    stall_watch: Option<StallWatch>,
}

impl InputFile {
    pub fn open(io: &Io, origin: Origin) -> Result<Self> {
        let (opened, path) = match origin {
            Origin::Path(path) => (io.open(&path, Traffic::Data)?, Some(path)),
            Origin::Stdin => (Opened::Stream(io.stdin()?), None),
            Origin::Reader(reader, name) => (Opened::Stream(io.stream(reader, &name)), None),
            Origin::Bytes(bytes, name) => {
                let device = io.device(Arc::new(Memory::new(bytes)), &name, Traffic::Data);
                (Opened::Device(device), None)
            }
            Origin::Storage(storage, name) => {
                (Opened::Device(io.device(storage, &name, Traffic::Data)), None)
            }
        };
        let is_remote = path.as_deref().is_some_and(is_url);
        Ok(match opened {
            Opened::Stream(stream) => Self {
                name: stream.name().to_owned(),
                is_remote: false,
                stamp: stream.stamp(),
                spot_hash: None,
                cost_model: CostModel::SSD,
                stall_watch: stream.stall_watch(),
                content: Content::Stream(Mutex::new(Some(Box::new(stream)))),
            },
            Opened::Device(device) => Self {
                name: device.name().to_owned(),
                is_remote,
                stamp: Some(device.stamp()),
                spot_hash: None,
                cost_model: device.cost(),
                stall_watch: None,
                content: match path {
                    Some(path) => Content::Path(path, Mutex::new(Some(device))),
                    None => Content::Device(device),
                },
            },
        })
    }

    /// A file that is known to have this stamp, and is opened only when it is first read.
    pub fn unopened(path: PathBuf, stamp: Stamp, cost_model: CostModel) -> Self {
        let (name, is_remote) = (shown(&path).into_owned(), is_url(&path));
        let content = Content::Path(path, Mutex::new(None));
        Self {
            name,
            content,
            is_remote,
            stamp: Some(stamp),
            spot_hash: None,
            cost_model,
            stall_watch: None,
        }
    }

    /// The same input once more, unless it is a stream.
    pub fn duplicate(&self) -> Option<Self> {
        let content = match &self.content {
            Content::Path(path, device) => {
                Content::Path(path.clone(), Mutex::new(lock(device).clone()))
            }
            Content::Device(device) => Content::Device(device.clone()),
            Content::Stream(_) => return None,
        };
        Some(Self { name: self.name.clone(), content, stall_watch: None, ..*self })
    }

    /// What messages call it. Unlike a URL, this holds no credentials.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn path(&self) -> Option<&Path> {
        if let Content::Path(path, _) = &self.content { Some(path) } else { None }
    }

    pub fn is_stream(&self) -> bool {
        matches!(self.content, Content::Stream(_))
    }

    /// What reports when it stalls, if it is a pipe.
    pub fn stall_watch(&self) -> Option<StallWatch> {
        self.stall_watch.clone().filter(|_| self.is_stream())
    }

    pub fn is_remote(&self) -> bool {
        self.is_remote
    }

    /// Its state when it was opened, if it has one.
    pub fn stamp(&self) -> Option<Stamp> {
        self.stamp
    }

    pub fn cost_model(&self) -> CostModel {
        self.cost_model
    }

    /// Gives up the file's descriptor until the file is next read.
    pub fn close(&self) {
        if let Content::Path(_, device) = &self.content {
            lock(device).take();
        }
    }

    /// Keeps the file's descriptor until it is [closed](Self::close).
    pub fn hold_open(&self, io: &Io) -> Result<()> {
        if let Content::Path(_, held) = &self.content {
            let device = self.device(io)?;
            *lock(held) = Some(device);
        }
        Ok(())
    }

    /// The bytes of an input that is no stream.
    pub fn device(&self, io: &Io) -> Result<Device> {
        match &self.content {
            Content::Device(device) => Ok(device.clone()),
            Content::Path(path, held) => {
                if let Some(device) = &*lock(held) {
                    return Ok(device.clone());
                }
                match io.open(path, Traffic::Data)? {
                    Opened::Device(device) => self.compare(&device, device.stamp()).map(|_| device),
                    Opened::Stream(_) => Err(self.changed("it was replaced")),
                }
            }
            Content::Stream(_) => Err(self.used_up()),
        }
    }

    /// What is still unread of a stream. It can be taken once.
    pub fn take_stream(&mut self) -> Result<Box<dyn Read + Send>> {
        let Content::Stream(stream) = &self.content else { return Err(self.used_up()) };
        lock(stream).take().ok_or_else(|| self.used_up())
    }

    fn used_up(&self) -> Error {
        Error::usage("a stream can be read only once").in_file(&self.name)
    }

    /// Sets what the next pass over a stream will read.
    pub fn set_stream(&mut self, stream: impl Read + Send + 'static) {
        self.content = Content::Stream(Mutex::new(Some(Box::new(stream))));
    }

    /// Replaces a stream with a copy of it that can be read any number of times.
    pub fn set_copy(&mut self, copy: Device) {
        self.content = Content::Device(copy);
    }

    /// Reads the file for its spot hash, and remembers that.
    pub fn read_spot_hash(&mut self, device: &Device) -> Result<()> {
        // An object cannot grow, because every read is of one version of it.
        if self.path().is_some() && !self.is_remote() {
            self.spot_hash = Some(spot_hash(device, device.len())?);
        }
        Ok(())
    }

    /// The spot hash of a local file.
    pub fn spot_hash(&self) -> Option<u64> {
        self.spot_hash.filter(|_| !self.is_remote)
    }

    pub fn set_spot_hash(&mut self, hash: u64) {
        self.spot_hash = Some(hash);
    }

    /// Whether the bytes that the file had when it was opened still have its spot hash.
    pub fn has_same_spots(&self, device: &Device) -> Result<bool> {
        let Some((hash, then)) = self.spot_hash.zip(self.stamp) else { return Ok(true) };
        Ok(hash == spot_hash(device, then.len)?)
    }

    /// The error for a file that has changed in this way.
    pub fn changed(&self, how: &str) -> Error {
        let message = format!("{how} while it was being read; run again");
        Error::new(ErrorKind::Changed, message).in_file(&self.name)
    }

    /// Whether the file has grown since it was opened. Any other change is an error.
    pub fn has_grown(&self, device: &Device) -> Result<bool> {
        if self.path().is_some() { self.compare(device, device.restamp()?) } else { Ok(false) }
    }

    fn compare(&self, device: &Device, now: Stamp) -> Result<bool> {
        let Some(then) = self.stamp else { return Ok(false) };
        // On a FUSE mount a file's inode number may change, so a new one is only a reason to look.
        let is_new = now.identity != then.identity;
        let change = if now.len < then.len {
            "it shrank"
        } else if now.len == then.len && now.modified != then.modified {
            "it was modified"
        } else if (is_new || now.len > then.len) && !self.has_same_spots(device)? {
            "it was overwritten"
        } else {
            return Ok(now.len > then.len);
        };
        Err(self.changed(if is_new { "it was replaced" } else { change }))
    }

    /// A number that is the same in any process that opens the same file. `None` for a stream.
    ///
    /// Each machine may have its own copy of a local file, so `ignore_time` leaves its modification
    /// time out.
    pub fn version(&self, ignore_time: bool) -> Option<u64> {
        let (path, stamp) = self.path().zip(self.stamp)?;
        let hash = self.spot_hash.filter(|_| !is_url(path)).unwrap_or(0);
        let modified = if ignore_time && !is_url(path) { 0 } else { stamp.modified as u64 };
        Some(xxh3_64([stamp.len, modified, hash].map(u64::to_le_bytes).as_flattened()))
    }

    /// Fails if writing `target` would overwrite this input.
    pub fn refuse_as_output(&self, target: &WriteTarget) -> Result<()> {
        let is_file = self.path().is_some();
        self.stamp.map_or(Ok(()), |stamp| target.refuse_input(|| &self.name, stamp, is_file))
    }
}
