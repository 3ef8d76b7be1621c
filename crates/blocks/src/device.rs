//! Counted reads at any offset.

use std::fmt;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use crate::error::failed;
use crate::faults::Call;
use crate::request::failed_batch;
use crate::semaphore::while_waiting;
use crate::{CostModel, Io, Offset, Pattern, Request, Stamp, Storage, Traffic};

/// A file, or part of one, that any number of threads can read at any offset.
///
/// Its length is fixed when it is opened: what is appended later cannot be read through it.
#[derive(Clone)]
pub struct Device {
    shared: Arc<Shared>,
    traffic: Traffic,
    /// The part of the storage that a slice shows.
    window: Option<Range<u64>>,
}

/// What the clones and slices of a device have in common.
struct Shared {
    io: Io,
    storage: Arc<dyn Storage>,
    name: String,
    stamp: Stamp,
    origin: Origin,
}

/// Where a device's bytes are, which decides how their reads are counted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Origin {
    /// In an input. Reads count as the traffic that the caller names.
    Input,
    /// In a spill file. Reads always count as spill.
    Spilled,
    /// In a spool that stayed in memory. Reads do no I/O, and are not counted.
    Memory,
}

impl Io {
    /// Counts the reads of `storage` as `traffic`.
    ///
    /// If the storage cannot give its stamp, the device is one byte long, so that it does not pass
    /// for an empty one, and every read reports that failure. [`Io::try_device`] reports it at once.
    pub fn device(&self, storage: Arc<dyn Storage>, name: &str, traffic: Traffic) -> Device {
        let (storage, stamp): (Arc<dyn Storage>, _) = match storage.stamp() {
            Ok(stamp) => (storage, stamp),
            Err(cause) => (Arc::new(Unavailable(cause)), Stamp::new(1, 0)),
        };
        Device::new(self, storage, name, stamp, traffic, Origin::Input)
    }

    /// Like [`Io::device`], for storage whose stamp can fail.
    pub fn try_device(
        &self,
        storage: Arc<dyn Storage>,
        name: &str,
        traffic: Traffic,
    ) -> io::Result<Device> {
        let stamp = self.call(traffic, Call::Inspect, || storage.stamp());
        let stamp = stamp.map_err(|cause| failed(name, "get its size", cause))?;
        Ok(Device::new(self, storage, name, stamp, traffic, Origin::Input))
    }
}

/// Stands in for storage whose stamp failed, and repeats that error on every call.
struct Unavailable(io::Error);

impl Storage for Unavailable {
    fn stamp(&self) -> io::Result<Stamp> {
        Err(io::Error::new(self.0.kind(), self.0.to_string()))
    }

    fn read_many(&self, _: &mut [Request<'_>]) -> io::Result<()> {
        self.stamp().map(drop)
    }
}

impl Device {
    pub(crate) fn new(
        io: &Io,
        storage: Arc<dyn Storage>,
        name: &str,
        stamp: Stamp,
        traffic: Traffic,
        origin: Origin,
    ) -> Device {
        let shared = Shared { io: io.clone(), storage, name: name.to_owned(), stamp, origin };
        Device { shared: Arc::new(shared), traffic, window: None }
    }

    /// What errors call it.
    pub fn name(&self) -> &str {
        &self.shared.name
    }

    /// Its length when it was opened.
    pub fn len(&self) -> u64 {
        self.window.as_ref().map_or(self.shared.stamp.len, |window| window.end - window.start)
    }

    /// Whether it was empty when it was opened.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Its state when it was opened. A slice gives its own length.
    pub fn stamp(&self) -> Stamp {
        Stamp { len: self.len(), ..self.shared.stamp }
    }

    /// Its state now. A slice gives as much of its length as is still there.
    pub fn restamp(&self) -> io::Result<Stamp> {
        let Shared { io, storage, name, .. } = &*self.shared;
        let stamp = io.call(self.traffic, Call::Inspect, || storage.stamp());
        let mut stamp = stamp.map_err(|cause| failed(name, "get its size", cause))?;
        if let Some(window) = &self.window {
            stamp.len = stamp.len.min(window.end).saturating_sub(window.start);
        }
        Ok(stamp)
    }

    /// What reads cost.
    pub fn cost(&self) -> CostModel {
        self.shared.io.cost_model_or(self.shared.storage.cost())
    }

    /// Turns read-ahead off or on, for this device and every clone and slice of it.
    pub fn advise(&self, pattern: Pattern) {
        self.shared.storage.advise(pattern);
    }

    /// See [`Storage::will_read`].
    #[doc(hidden)]
    pub fn will_read(&self, range: Range<Offset>) {
        self.shared.storage.will_read(range.start + self.base()..range.end + self.base());
    }

    /// Fills `buf` with the bytes at `offset`.
    pub fn read_at(&self, offset: Offset, buf: &mut [u8]) -> io::Result<()> {
        self.read_many(&mut [Request { offset, buf }])
    }

    /// Fills every request, with many in flight. After an error no buffer can be trusted.
    pub fn read_many(&self, requests: &mut [Request<'_>]) -> io::Result<()> {
        let Shared { io, storage, name, origin, .. } = &*self.shared;
        let within = requests.iter().try_for_each(|request| request.check_within(self.len()));
        within.map_err(|cause| failed_batch(name, requests, cause))?;

        let base = self.base();
        requests.iter_mut().for_each(|request| request.offset.0 += base);
        let result = match origin {
            Origin::Input => while_waiting(|| io.fetch(&**storage, name, self.traffic, requests)),
            Origin::Spilled => io.fetch(&**storage, name, Traffic::Spill, requests),
            Origin::Memory => storage.read_many(requests),
        };
        requests.iter_mut().for_each(|request| request.offset.0 -= base);
        result
    }

    /// The same bytes, with reads counted as `traffic`. A device made from a
    /// [`Spool`](crate::Spool) goes on counting as it did.
    #[must_use]
    pub fn counted_as(&self, traffic: Traffic) -> Device {
        Device { traffic, ..self.clone() }
    }

    /// The bytes in `range`, with offsets that start again at 0. The range is cut to the device.
    #[must_use]
    pub fn slice(&self, range: Range<Offset>) -> Device {
        let end = range.end.0.min(self.len());
        let start = range.start.0.min(end);
        Device { window: Some(self.base() + start..self.base() + end), ..self.clone() }
    }

    /// Reads `range` in order, one request a call. Reading past the device's end is an error.
    pub fn reader(&self, range: Range<Offset>) -> DeviceReader {
        DeviceReader { device: self.clone(), rest: range, done: 0 }
    }

    fn base(&self) -> u64 {
        self.window.as_ref().map_or(0, |window| window.start)
    }
}

impl fmt::Debug for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut device = f.debug_struct("Device");
        device.field("name", &self.name()).field("len", &self.len()).finish_non_exhaustive()
    }
}

/// An unbuffered reader of a range of a [`Device`].
#[derive(Clone, Debug)]
pub struct DeviceReader {
    device: Device,
    rest: Range<Offset>,
    done: u64,
}

impl Read for DeviceReader {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let len = self.rest.end.0.saturating_sub(self.rest.start.0).min(buf.len() as u64);
        if len > 0 {
            // A reader that wants only a header stops before 16 KiB, and needs no read-ahead.
            if self.done >= 16 << 10 {
                let (base, Range { start, end }) = (self.device.base(), self.rest.clone());
                let within = |offset: Offset| Offset(base + offset.0.min(self.device.len()));
                self.device.shared.storage.reading_on(within(start)..within(end));
            }
            self.device.read_at(self.rest.start, &mut buf[..len as usize])?;
            self.rest.start += len;
            self.done += len;
        }
        Ok(len as usize)
    }
}
