//! One input file or stream, and what is known of it so far.

use std::io::{self, Read, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use drawlot_blocks::{
    CostModel, Device, Memory, Offset, Opened, Pattern, Spool, Stamp, Stream, Traffic,
};

use super::packed::{Packing, Replay, check_name, detect_within, sniff};
use super::{Input, Origin};
use crate::budget::SMALL_SPOOL;
use crate::compress::{Decoder, Start};
use crate::detect::{Detected, Hints, detect};
use crate::extract::{Extra, scan};
use crate::index::{self, Index};
use crate::records::{Dialect, RecordNo, Scanner, Word, words_for};
use crate::run::{Run, lock};
use crate::{Access, Error, ErrorKind, Format, Result};

/// How much of a file's front its records' length is guessed from.
const GUESS_BYTES: usize = 128 << 10;

enum Source {
    /// `device` is let go between uses where there are many inputs.
    File {
        path: PathBuf,
        device: Option<Device>,
    },
    Device(Device),
    /// The bytes after the header, or all of them if compressed, until they have been read. The lock
    /// only makes the part `Sync`.
    Stream(Mutex<Option<Box<dyn Read + Send>>>),
}

/// A part's bytes as they are stored, ready for one pass.
pub(crate) enum Bytes {
    /// Up to this offset.
    Device(Device, Offset),
    Stream(Box<dyn Read + Send>),
}

/// A stream that leaves a copy of what is read from it.
struct Copied(Box<dyn Read + Send>, Arc<Mutex<Spool>>);

impl Read for Copied {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buf)?;
        lock(&self.1).write_all(&buf[..len]).map(|()| len)
    }
}

pub(crate) struct Part {
    pub(crate) name: String,
    source: Source,
    /// As it was when opened.
    stamp: Option<Stamp>,
    /// A hash of a few blocks as they were then, which tells growth from new content.
    spread: Option<u64>,
    pub(crate) cost: CostModel,
    /// The fingerprint of the hints that led to the dialect.
    pub(crate) hints: u64,
    pub(crate) dialect: Dialect,
    /// The population empties this once it has compared it.
    pub(crate) header: Vec<u8>,
    pub(crate) index: Option<Index>,
    pub(crate) records: Option<u64>,
    pub(crate) packing: Option<Packing>,
    /// Where the data ends, unless it is a stream or compressed, and has not been read. Like every
    /// offset of a record, it counts decompressed bytes.
    pub(crate) end: Option<Offset>,
    /// `end` leaves out a record that was still being written, so the one before it is whole.
    pub(crate) is_trimmed: bool,
    /// A first guess at the bytes in a record.
    guessed_length: f64,
    /// It holds neither a header nor records, and so goes with any other file.
    pub(crate) is_blank: bool,
}

impl Part {
    /// Opens an input and finds its dialect, in its index or in its first bytes.
    pub(crate) fn open(run: &Run, input: Input, hold_open: bool) -> Result<Self> {
        let (opened, path) = match input.0 {
            Origin::Path(path) => (run.io.open(&path, Traffic::Data)?, Some(path)),
            Origin::Stdin => (Opened::Stream(run.io.stdin()?), None),
            Origin::Reader(reader, name) => (Opened::Stream(run.io.stream(reader, &name)), None),
            Origin::Bytes(bytes, name) => {
                let device = run.io.device(Arc::new(Memory::new(bytes)), &name, Traffic::Data);
                (Opened::Device(device), None)
            }
            Origin::Storage(storage, name) => {
                (Opened::Device(run.io.device(storage, &name, Traffic::Data)), None)
            }
        };
        match opened {
            Opened::Stream(stream) => Self::of_stream(run, stream),
            Opened::Device(device) => {
                let mut part = Self::of_device(run, &device, path.as_deref())?;
                if let Some(path) = path {
                    part.source = Source::File { path, device: hold_open.then_some(device) };
                }
                Ok(part)
            }
        }
    }

    fn new(name: &str, hints: &Hints, found: &Detected, source: Source) -> Self {
        let (header, records) = found.head.split_at(found.dialect.header_bytes as usize);
        let records = &records[..records.len().min(GUESS_BYTES)];
        let mut words = vec![Word::default(); words_for(records.len())];
        let count = Scanner::new(&found.dialect).mark(records, &mut words).records;
        Self {
            name: name.to_owned(),
            source,
            stamp: None,
            spread: None,
            cost: CostModel::SSD,
            hints: hints.fingerprint(),
            dialect: found.dialect,
            header: header.to_vec(),
            index: None,
            records: None,
            packing: None,
            end: None,
            is_trimmed: false,
            guessed_length: records.len() as f64 / count.max(1) as f64,
            is_blank: found.is_whole
                && count == 0
                && records.len() < GUESS_BYTES
                && !found.has_header(),
        }
    }

    fn of_stream(run: &Run, stream: Stream) -> Result<Self> {
        let (name, stamp) = (stream.name().to_owned(), stream.stamp());
        let hints = run.options.hints.for_name(&name);
        let (codec, mut stream) = sniff(stream)?;
        if let Some(codec) = codec {
            let mut replay = Replay::new(run, stream);
            let (found, packing) = detect_within(run, (codec, &name), &hints, &mut replay)?;
            let source = Source::Stream(Mutex::new(Some(Box::new(replay.rewind(&name)?))));
            let part = Self::new(&name, &hints, &found, source);
            return Ok(Self { stamp, packing: Some(packing), ..part });
        }
        check_name(run, &name, stream.get_ref().0.get_ref())?;
        let found = detect(run, &name, &hints, &mut stream)?;
        let mut part = Self::new(&name, &hints, &found, Source::Stream(Mutex::default()));
        let records = &found.head[found.dialect.header_bytes as usize..];
        let mut head = run.lasting_spool(records.len());
        head.write_all(records)?;
        let head = head.into_device(&name)?.reader(Offset(0)..Offset(records.len() as u64));
        part.source = Source::Stream(Mutex::new(Some(Box::new(head.chain(stream)))));
        part.stamp = stamp;
        Ok(part)
    }

    fn of_device(run: &Run, device: &Device, path: Option<&Path>) -> Result<Self> {
        let name = device.name();
        let hints = run.options.hints.for_name(name);
        let pass_over = |error: Error| match error.kind() {
            ErrorKind::Index if run.options.access == Access::Index => {
                Err(Error::index(format!("{name}: {error}; `drawlot index` builds a new one")))
            }
            ErrorKind::Index => {
                run.warn(format!("{name}: {error}, and is passed over"));
                Ok(None)
            }
            _ => Err(error),
        };
        let fresh_index = |path: &Path| {
            let index = index::find(run, path)?;
            index.iter().try_for_each(|index| index.check_fresh(run, device)).map(|()| index)
        };
        // Until the plan is made, read-ahead would turn these few reads into megabytes.
        device.advise(Pattern::Sparse);
        let wants_index = matches!(run.options.access, Access::Auto | Access::Index);
        let front = || device.counted_as(Traffic::Check).reader(Offset(0)..Offset(device.len()));
        // Fixed-width records need an index only if they are compressed.
        let sniffed = hints.record_size.map(|_| sniff(front())).transpose()?;
        let needs_index = sniffed.as_ref().is_none_or(|(codec, _)| codec.is_some());
        let mut index = match path.filter(|_| wants_index && needs_index) {
            Some(path) => fresh_index(path).or_else(pass_over)?,
            None => None,
        };

        let spread = match &index {
            Some(index) => Some(index.spread()),
            None => path.map(|_| index::spread_hash(device, device.len())).transpose()?,
        };
        let stored = index.as_ref().filter(|index| index.has_hints(hints.fingerprint()));
        let mut packing = stored.and_then(Index::span_table).map(|table| Packing::new(table.codec));
        let found = match stored.map(Index::dialect) {
            Some(dialect) if dialect.header_bytes <= run.budget.header() as u64 => {
                let mut head = vec![0; dialect.header_bytes as usize];
                match packing {
                    Some(Packing { codec, .. }) => {
                        Decoder::new(run, (codec, name), front(), &Start::default())?
                            .read_exact(&mut head)?;
                    }
                    None => front().read_exact(&mut head)?,
                }
                Detected {
                    dialect,
                    head,
                    is_whole: index.as_ref().is_some_and(|i| i.records() == 0),
                }
            }
            _ => match sniffed.map_or_else(|| sniff(front()), Ok)? {
                (Some(codec), front) => {
                    let (found, guess) = detect_within(run, (codec, name), &hints, front)?;
                    packing = Some(guess);
                    found
                }
                (None, mut front) => {
                    check_name(run, name, front.get_ref().0.get_ref())?;
                    detect(run, name, &hints, &mut front)?
                }
            },
        };
        if let Some(other) = index.take_if(|index| !index.dialect().cuts_like(&found.dialect)) {
            pass_over(other.fault("was made for another format or dialect"))?;
        }

        let mut part = Self::new(name, &hints, &found, Source::Device(device.clone()));
        (part.stamp, part.cost) = (Some(device.stamp()), device.cost());
        part.packing = packing.map(|packing| Packing { len: Some(device.len()), ..packing });
        part.end =
            index.as_ref().map(Index::end).or(packing.is_none().then(|| Offset(device.len())));
        part.spread = spread;
        part.records = index.as_ref().map(Index::records);
        index.into_iter().for_each(|index| part.set_index(run, index));
        if part.is_arithmetic() {
            part.records = Some(part.arithmetic_records()?);
        } else if part.data_bytes() == Some(0) {
            part.records = Some(0);
        }
        Ok(part)
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        if let Source::File { path, .. } = &self.source { Some(path) } else { None }
    }

    pub(crate) fn is_stream(&self) -> bool {
        matches!(self.source, Source::Stream(_))
    }

    pub(crate) fn is_arithmetic(&self) -> bool {
        self.dialect.format == Format::Fixed && !self.is_stream() && self.packing.is_none()
    }

    /// How a record can be found by its number, if it can.
    pub(crate) fn address(&self) -> Option<Access> {
        let leads_in =
            self.index.is_some() && self.packing.is_none_or(|packing| packing.is_seekable);
        self.is_arithmetic().then_some(Access::Arithmetic).or(leads_in.then_some(Access::Index))
    }

    pub(crate) fn is_addressable(&self) -> bool {
        self.address().is_some()
    }

    /// Where a whole scan starts.
    pub(crate) fn first_record(&self) -> (Offset, RecordNo) {
        (Offset(self.dialect.header_bytes), RecordNo(0))
    }

    /// The bytes after the header.
    pub(crate) fn data_bytes(&self) -> Option<u64> {
        self.end.map(|end| end.0.saturating_sub(self.dialect.header_bytes))
    }

    /// The mean bytes in a record: exact once the records are counted.
    pub(crate) fn record_length(&self) -> f64 {
        match (self.data_bytes(), self.records) {
            (Some(bytes), Some(records @ 1..)) => bytes as f64 / records as f64,
            _ => self.guessed_length.max(1.0),
        }
    }

    /// The blocks that a scan of `range` reads.
    pub(crate) fn scan_blocks(&self, range: Range<Offset>, block_size: u64) -> f64 {
        (range.end.0.div_ceil(block_size) - range.start.block(block_size).0) as f64
    }

    fn arithmetic_records(&self) -> Result<u64> {
        let (bytes, size) = (self.data_bytes().unwrap_or(0), self.dialect.record_size);
        match bytes % size {
            0 => Ok(bytes / size),
            left => Err(Error::data(format!(
                "{}: it ends with {left} bytes of a {size}-byte record, at byte {}; check \
                 --record-size and --header-bytes",
                self.name,
                self.dialect.header_bytes + bytes - left
            ))),
        }
    }

    pub(crate) fn changed(&self, how: &str) -> Error {
        Error::new(
            ErrorKind::Changed,
            format!("{}: {how} while it was being read; run again", self.name),
        )
    }

    /// Whether the file has grown since it was opened. Any other change is an error.
    pub(crate) fn has_grown(&self, device: &Device) -> Result<bool> {
        let Some(then) = self.stamp.filter(|_| self.path().is_some()) else { return Ok(false) };
        let now = device.restamp()?;
        if now.identity != then.identity {
            Err(self.changed("it was replaced"))
        } else if now.len < then.len {
            Err(self.changed("it shrank"))
        } else if now.len == then.len && now.modified != then.modified {
            Err(self.changed("it was modified"))
        } else if now.len > then.len
            && let Some(spread) = self.spread
            && spread != index::spread_hash(device, then.len)?
        {
            Err(self.changed("it was overwritten"))
        } else {
            Ok(now.len > then.len)
        }
    }

    pub(crate) fn device(&self, run: &Run) -> Result<Device> {
        match &self.source {
            Source::Device(device) | Source::File { device: Some(device), .. } => {
                Ok(device.clone())
            }
            Source::File { path, .. } => match run.io.open(path, Traffic::Data)? {
                Opened::Device(device) => self.has_grown(&device).map(|_| device),
                Opened::Stream(_) => Err(self.changed("it was replaced")),
            },
            Source::Stream(_) => Err(Error::usage("a stream can be read only once").at(&self.name)),
        }
    }

    /// The bytes for a pass from end to end. A plain stream starts after its header.
    pub(crate) fn bytes(&mut self, run: &Run) -> Result<Bytes> {
        if let Source::Stream(stream) = &mut self.source
            && let Some(stream) = lock(stream).take()
        {
            return Ok(Bytes::Stream(stream));
        }
        let device = self.device(run)?;
        let end = self.end.filter(|_| self.packing.is_none()).unwrap_or(Offset(device.len()));
        Ok(Bytes::Device(device, end))
    }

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

    /// Fails if the file with this stamp, called `name`, is this input by any name.
    pub(crate) fn refuse_as_output(&self, output: &Stamp, name: &str) -> Result<()> {
        let is_same = |input: &Stamp| input.identity == output.identity && input.identity != 0;
        // A terminal or /dev/null may well be both, and has no length.
        if self
            .stamp
            .is_some_and(|input| is_same(&input) && (input.len > 0 || self.path().is_some()))
        {
            let message = format!("the output is the input {}; write somewhere else", self.name);
            return Err(Error::usage(message).at(name));
        }
        Ok(())
    }
}
