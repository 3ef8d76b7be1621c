//! One run's settings and counters. Each of its I/O calls passes through here, to be retried,
//! counted and, in tests, made to fail.

use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use crate::backends::Remote;
use crate::cancel::Cancellation;
use crate::counts::{Counters, blocks_overlapped};
use crate::error::{ended_early, retry};
use crate::faults::Call;
use crate::request::{failed_batch, failed_read};
use crate::{Backend, CostModel, Counts, Faults, ReadLog, Request, Storage, Trace, Traffic};

/// The I/O of one run. Clones share its counters.
///
/// It owns no thread and no descriptor, so it is cheap to make and works in a forked child. The
/// threads and connections behind URLs belong to the process, and a child makes its own.
#[derive(Clone, Debug)]
pub struct Io(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    settings: IoBuilder,
    default_temp_dir: OnceLock<PathBuf>,
    counters: Arc<Counters>,
    remote: Remote,
}

/// The settings of an [`Io`].
#[derive(Clone, Debug)]
#[must_use]
pub struct IoBuilder {
    block_size: u64,
    backend: Backend,
    temp_dir: Option<PathBuf>,
    cost_model: Option<CostModel>,
    read_log: Option<ReadLog>,
    network_memory: u64,
    cancellation: Cancellation,
    faults: Option<Faults>,
    trace: Option<Trace>,
}

impl IoBuilder {
    /// The unit in which transfers are counted: 4 KiB unless set, and at least 1.
    pub fn block_size(mut self, bytes: u64) -> Self {
        self.block_size = bytes.max(1);
        self
    }

    /// How files are read.
    pub fn backend(mut self, backend: Backend) -> Self {
        self.backend = backend;
        self
    }

    /// What reads cost on every device, in place of the model that is detected for each.
    pub fn cost_model(mut self, model: CostModel) -> Self {
        self.cost_model = Some(model);
        self
    }

    /// Writes every read of an input or an index to `log`.
    #[doc(hidden)]
    pub fn read_log(mut self, log: ReadLog) -> Self {
        self.read_log = Some(log);
        self
    }

    /// Where spill files go: unless set, `TMPDIR`, or else a directory on disk.
    pub fn temp_dir(mut self, dir: PathBuf) -> Self {
        self.temp_dir = Some(dir);
        self
    }

    /// The bytes that read-ahead and uploads may hold for URLs: 4 MiB unless set.
    pub fn network_memory(mut self, bytes: u64) -> Self {
        self.network_memory = bytes.min(1 << 30);
        self
    }

    /// Ends a wait to retry a request with an error once `is_cancelled`, which any thread may call.
    #[doc(hidden)]
    pub fn cancel_when(mut self, is_cancelled: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        self.cancellation = Cancellation::new(is_cancelled);
        self
    }

    /// Injects `faults` into the calls of this run.
    #[doc(hidden)]
    pub fn faults(mut self, faults: Faults) -> Self {
        self.faults = Some(faults);
        self
    }

    /// Logs every device read in `trace`.
    #[doc(hidden)]
    pub fn trace(mut self, trace: Trace) -> Self {
        self.trace = Some(trace);
        self
    }

    /// Starts a run, with its counters at zero.
    pub fn build(self) -> Io {
        let counters = Arc::<Counters>::default();
        let remote = Remote::new(&counters, self.network_memory, self.cancellation.clone());
        Io(Arc::new(Shared { settings: self, default_temp_dir: OnceLock::new(), counters, remote }))
    }
}

impl Default for Io {
    fn default() -> Io {
        Io::builder().build()
    }
}

impl Io {
    /// The default settings, to be changed.
    pub fn builder() -> IoBuilder {
        let backend = Backend::Auto;
        IoBuilder {
            block_size: 4096,
            backend,
            temp_dir: None,
            cost_model: None,
            read_log: None,
            network_memory: 4 << 20,
            cancellation: Cancellation::default(),
            faults: None,
            trace: None,
        }
    }

    /// The unit in which transfers are counted.
    pub fn block_size(&self) -> u64 {
        self.0.settings.block_size
    }

    /// The backend that was asked for.
    #[doc(hidden)]
    pub fn backend(&self) -> Backend {
        self.0.settings.backend
    }

    /// Where spill files go.
    pub fn temp_dir(&self) -> &Path {
        let chosen = self.0.settings.temp_dir.as_deref();
        chosen.unwrap_or_else(|| self.0.default_temp_dir.get_or_init(crate::temp_dir::default_dir))
    }

    /// The model that has been set for every device, or else the one that was `detected`.
    #[doc(hidden)]
    pub fn cost_model_or(&self, detected: CostModel) -> CostModel {
        self.0.settings.cost_model.unwrap_or(detected)
    }

    pub(crate) fn log_read(
        &self,
        name: &str,
        traffic: Traffic,
        bytes: Range<u64>,
    ) -> io::Result<()> {
        let log = self
            .0
            .settings
            .read_log
            .as_ref()
            .filter(|_| traffic != Traffic::Spill && !bytes.is_empty());
        log.map_or(Ok(()), |log| log.add(name, bytes))
    }

    /// What the run has read and spilled so far.
    pub fn counts(&self) -> Counts {
        self.0.counters.snapshot()
    }

    pub(crate) fn counters(&self) -> &Arc<Counters> {
        &self.0.counters
    }

    pub(crate) fn remote(&self) -> &Remote {
        &self.0.remote
    }

    /// Makes a call that moves no bytes, with fault injection, and retries it if it is interrupted.
    pub(crate) fn call<T>(
        &self,
        traffic: Traffic,
        kind: Call,
        mut call: impl FnMut() -> io::Result<T>,
    ) -> io::Result<T> {
        self.transfer(traffic, kind, 0, |_| call())
    }

    /// Like [`Io::call`], for a call that moves up to `len` bytes. `call` is told how many to ask
    /// for.
    pub(crate) fn transfer<T>(
        &self,
        traffic: Traffic,
        kind: Call,
        len: usize,
        mut call: impl FnMut(usize) -> io::Result<T>,
    ) -> io::Result<T> {
        retry(|| match &self.0.settings.faults {
            None => call(len),
            Some(faults) => call(faults.admit(traffic, kind, len)?),
        })
    }

    /// Writes all of `bytes`. Each call of `write` gets the number of bytes written so far, and the
    /// next bytes to write.
    pub(crate) fn write_all(
        &self,
        traffic: Traffic,
        bytes: &[u8],
        mut write: impl FnMut(u64, &[u8]) -> io::Result<usize>,
    ) -> io::Result<()> {
        let mut done = 0;
        while done < bytes.len() {
            let rest = &bytes[done..];
            let some = |len| write(done as u64, &rest[..len]);
            match self.transfer(traffic, Call::Change, rest.len(), some)? {
                0 => return Err(io::ErrorKind::WriteZero.into()),
                written => done += written,
            }
        }
        Ok(())
    }

    /// Fills every request from `storage`, and counts them.
    pub(crate) fn fetch(
        &self,
        storage: &dyn Storage,
        name: &str,
        traffic: Traffic,
        requests: &mut [Request<'_>],
    ) -> io::Result<()> {
        let result = match self.0.settings.faults {
            None => retry(|| storage.read_many(requests)),
            Some(_) => {
                requests.iter_mut().try_for_each(|one| self.fetch_one(storage, traffic, one))
            }
        };
        result.map_err(|cause| failed_batch(name, requests, cause))?;

        let (mut count, mut blocks, mut bytes) = (0, 0, 0);
        for request in requests.iter().filter(|request| !request.buf.is_empty()) {
            let len = request.buf.len() as u64;
            count += 1;
            blocks += blocks_overlapped(request.offset, len, self.block_size());
            let transferred = storage.transferred(request.offset.0..request.offset.0 + len);
            bytes += transferred.end - transferred.start;
            self.log_read(name, traffic, transferred)?;
            if let Some(trace) = &self.0.settings.trace {
                trace.record(traffic, request.offset..request.offset + len);
            }
        }
        if storage.counts_its_transfers() {
            (count, bytes) = (0, 0);
        }
        self.0.counters.read(traffic, count, blocks, bytes);
        Ok(())
    }

    /// Fills one request under fault injection, which may shorten each read.
    fn fetch_one(
        &self,
        storage: &dyn Storage,
        traffic: Traffic,
        request: &mut Request<'_>,
    ) -> io::Result<()> {
        let (len, mut done) = (request.buf.len(), 0);
        while done < len {
            let (offset, rest) = (request.offset + done as u64, &mut request.buf[done..]);
            let admitted = self.transfer(traffic, Call::ReadAt, rest.len(), Ok);
            let part = match admitted {
                Ok(0) => return Err(failed_read(request.offset, len, ended_early())),
                Err(cause) => return Err(failed_read(request.offset, len, cause)),
                Ok(part) => part,
            };
            retry(|| storage.read_many(&mut [Request { offset, buf: &mut rest[..part] }]))?;
            done += part;
        }
        Ok(())
    }
}
