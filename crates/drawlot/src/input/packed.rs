//! Compressed inputs: how they are told, and what can be known of one before it is decoded.
//!
//! No decoder outlives a call here. Each pass starts its own from the input's first byte, so a stream's
//! front is kept as it came.

use std::io::{self, Cursor, Read, Write};

use drawlot_blocks::{Offset, Spool};

use super::Part;
use crate::compress::{Codec, Decoder, Start};
use crate::detect::{Detected, Hints, detect};
use crate::extract::{span_job_bytes, span_jobs};
use crate::index::Index;
use crate::run::Run;
use crate::{Error, Result};

/// What is read to tell the codec.
const FRONT: u64 = 4096;
/// What is decoded at least, to guess the ratio.
const RATIO_BYTES: u64 = 64 << 10;
/// How much of a stream's front is kept in memory. The first MiB seldom takes more.
const REPLAY: usize = 3 << 19;
/// A file that is one span is not worth seeking in beyond this size.
const LONE_SPAN: u32 = 4 << 20;

#[derive(Clone, Copy)]
pub(crate) struct Packing {
    pub(crate) codec: Codec,
    /// The size of the input itself, unless it is a stream.
    pub(crate) len: Option<u64>,
    /// A guess at the plain bytes for each packed one.
    pub(super) ratio: f64,
    /// Its index has spans, and they fit in memory.
    pub(super) is_seekable: bool,
}

impl Packing {
    pub(super) fn new(codec: Codec) -> Self {
        Self { codec, len: None, ratio: 1.0, is_seekable: false }
    }
}

/// An input's front, and the rest of it.
type Sniffed<R> = io::Chain<Cursor<Vec<u8>>, R>;

/// Tells the input's codec, and gives the input back whole.
pub(super) fn sniff<R: Read>(mut input: R) -> Result<(Option<Codec>, Sniffed<R>)> {
    let (mut front, mut len) = (vec![0; FRONT as usize], 0);
    while len < front.len()
        && let read @ 1.. = input.read(&mut front[len..])?
    {
        len += read;
    }
    front.truncate(len);
    Ok((Codec::sniff(&front), Cursor::new(front).chain(input)))
}

/// A name that promises compression, on bytes that do not: a download may have been decoded on the way.
pub(super) fn check_name(run: &Run, name: &str, front: &[u8]) -> Result<()> {
    match Codec::from_name(name) {
        Some(codec) if codec.nearly_starts(front) => Err(Error::data(format!(
            "{name}: the {codec} signature at byte 0 is damaged or cut short; get a good copy"
        ))),
        Some(codec) => {
            run.warn(format!(
                "{name}: it holds no {codec} data, despite its name; it is read as it is"
            ));
            Ok(())
        }
        None => Ok(()),
    }
}

/// Detects the dialect of what `packed` decodes to.
pub(super) fn detect_within(
    run: &Run,
    (codec, name): (Codec, &str),
    hints: &Hints,
    packed: impl Read + Send,
) -> Result<(Detected, Packing)> {
    let mut decoder = Decoder::new(run, (codec, name), packed, &Start::default())?;
    let mut front = Vec::new();
    (&mut decoder).take(RATIO_BYTES).read_to_end(&mut front)?;
    if let Some(inner) = Codec::sniff(&front) {
        return Err(Error::data(format!(
            "{name}: it is compressed twice, as {inner} within {codec}; decompress it once, and pipe \
             that in"
        )));
    }
    let found = detect(run, name, hints, &mut front.as_slice().chain(&mut decoder))?;
    let ratio = found.head.len().max(front.len()) as f64 / decoder.position().max(1) as f64;
    Ok((found, Packing { ratio, ..Packing::new(codec) }))
}

/// A reader that keeps what passes through it.
pub(super) struct Replay<R>(R, Spool);

impl<R: Read> Replay<R> {
    pub(super) fn new(run: &Run, input: R) -> Self {
        Self(input, run.lasting_spool(REPLAY))
    }

    /// The whole input again.
    pub(super) fn rewind(self, name: &str) -> Result<impl Read + use<R>> {
        let kept = self.1.into_device(name)?;
        Ok(kept.reader(Offset(0)..Offset(kept.len())).chain(self.0))
    }
}

impl<R: Read> Read for Replay<R> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        let len = self.0.read(buf)?;
        self.1.write_all(&buf[..len]).map(|()| len)
    }
}

impl Part {
    pub(crate) fn codec(&self) -> Option<Codec> {
        self.packing.map(|packing| packing.codec)
    }

    /// The bytes after the header, or a guess at them. `None` for a stream.
    pub(crate) fn estimated_bytes(&self) -> Option<u64> {
        let guess = |packing: Packing| {
            let plain = (packing.len? as f64 * packing.ratio).round() as u64;
            Some(plain.saturating_sub(self.dialect.header_bytes))
        };
        self.data_bytes().or_else(|| guess(self.packing?))
    }

    /// The bytes that a scan reads. `None` for a stream.
    pub(crate) fn stored_bytes(&self) -> Option<u64> {
        self.packing.map_or(self.data_bytes(), |packing| packing.len)
    }

    pub(crate) fn set_index(&mut self, run: &Run, index: Index) {
        self.index = Some(index);
        let is_seekable = self.why_not_seek(run).is_none();
        self.packing.iter_mut().for_each(|packing| packing.is_seekable = is_seekable);
    }

    /// What keeps an index from leading into this compressed input, as far as is known, and the way out.
    pub(crate) fn why_not_seek(&self, run: &Run) -> Option<String> {
        let codec = self.codec()?;
        let reason = match self.index.as_ref().and_then(Index::span_table) {
            _ if !codec.has_spans() => format!("{codec} allows no random access"),
            None => return None,
            Some(_) if self.records == Some(0) => return None,
            Some(table) if table.spans == 0 || table.spans == 1 && table.most_plain > LONE_SPAN => {
                format!("its {codec} data is in one huge frame, which allows no random access")
            }
            Some(table) if span_jobs(run, &table, 0) == 0 => {
                let held = span_job_bytes(run, &table) + u64::from(table.most_plain);
                format!(
                    "its {codec} data comes in spans of up to {}MiB, so random access needs \
                     --memory {}MiB",
                    table.most_plain.div_ceil(1 << 20),
                    crate::budget::Budget::mib_for_spans(codec, held)
                )
            }
            Some(_) => return None,
        };
        let name = &self.name;
        let stem = name.rsplit_once('.').filter(|_| Codec::from_name(name).is_some());
        let stem = stem.map_or(&name[..], |(stem, _)| stem);
        let suffix = if codec == Codec::Zstd { "gz" } else { "zst" };
        Some(format!("{reason}; `drawlot sample -p 1 {name} -o {stem}.{suffix}` recompresses it"))
    }
}
