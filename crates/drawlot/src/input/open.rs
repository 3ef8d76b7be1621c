//! Opens one input, and finds its dialect in its index or in its first bytes.

use std::io::{Read, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};

use drawlot_blocks::{CostModel, Device, Memory, Offset, Opened, Pattern, Stream, Traffic, is_url};

use super::packed::{Packing, Replay, check_name, detect_within, sniff};
use super::part::Source;
use super::{Input, Origin, Part};
use crate::compress::{Decoder, Start};
use crate::detect::{Detected, Hints, detect};
use crate::index::{self, Index};
use crate::records::{Scanner, Word, words_for};
use crate::run::Run;
use crate::{Access, Error, ErrorKind, Result};

/// How much of a file's front its records' length is guessed from.
const GUESS_BYTES: usize = 128 << 10;

impl Part {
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
            // An object cannot grow: every read is of one version.
            None if path.is_none_or(is_url) => None,
            None => Some(index::spread_hash(device, device.len())?),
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
}
