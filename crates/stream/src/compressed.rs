//! Compressed inputs: how they are recognised, and what can be known of one before it is decoded.
//!
//! No decoder outlives a call here. Each pass starts its own from the input's first byte, so the
//! bytes that detection reads from a stream are kept in compressed form.

use std::io::{self, Cursor, Read, Write};

use drawlot_blocks::{Offset, Spool};
use drawlot_core::codec::{Codec, Decoder, Start, is_serial, zstd_frame_size};
use drawlot_core::runtime::{Reporter, Run};
use drawlot_core::settings::Hints;
use drawlot_core::{Error, Message, Result};

use super::detect::{Detected, detect};
use super::index::SpanTable;

/// How many bytes are read to recognise the codec.
const FRONT: u64 = 4096;
/// How many bytes are decoded, at least, to estimate the compression ratio.
const RATIO_BYTES: u64 = 64 << 10;

/// What is known of a file's compression.
#[derive(Clone, Copy)]
pub(super) struct Compressed {
    pub(super) codec: Codec,
    /// The size of the file as it is stored, unless it is a stream.
    pub(super) len: Option<u64>,
    /// A guess at how many bytes each stored byte decodes to.
    pub(super) ratio: f64,
    /// See [`Facts::is_serial`](drawlot_core::source::Facts::is_serial).
    pub(super) is_serial: bool,
    /// The decoded size of its first frame, if that is known.
    pub(super) first_frame: Option<u64>,
}

impl Compressed {
    pub(super) fn of_table(table: SpanTable) -> Self {
        let has_small_frames =
            table.codec == Codec::Bgzf || table.codec == Codec::Zstd && table.spans > 1;
        Self {
            codec: table.codec,
            len: None,
            ratio: 1.0,
            is_serial: !has_small_frames,
            first_frame: None,
        }
    }
}

/// An input's front, and the rest of it.
type Sniffed<R> = io::Chain<Cursor<Vec<u8>>, R>;

/// Recognises the input's codec, and returns a reader of the whole input from its first byte.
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

/// Checks the name of a file that is not compressed. A name such as `.gz` earns only a warning,
/// because a download may have been decoded on the way, unless the bytes look like a damaged
/// signature.
pub(super) fn check_name(reporter: &Reporter, name: &str, front: &[u8]) -> Result<()> {
    match Codec::from_name(name) {
        Some(codec) if codec.nearly_starts(front) => Err(Error::data(format!(
            "the {codec} signature at byte 0 is damaged or cut short; get a good copy"
        ))
        .with_offset(drawlot_blocks::Offset(0))
        .in_file(name)),
        Some(codec) => {
            reporter.warn(
                Message::new(
                    "not-compressed",
                    format!("it holds no {codec} data, despite its name; it is read as it is"),
                )
                .in_file(name),
            );
            Ok(())
        }
        None => Ok(()),
    }
}

/// Detects the dialect of what `compressed` decodes to.
pub(super) fn detect_within(
    run: &Run,
    (codec, name): (Codec, &str),
    hints: &Hints,
    compressed: impl Read + Send,
) -> Result<(Detected, Compressed)> {
    let mut decoder = Decoder::new(run, (codec, name), compressed, &Start::default())?;
    let header = decoder.peek_header()?;
    let is_serial = is_serial(codec, header);
    let first_frame =
        (codec == Codec::Zstd && !is_serial).then(|| zstd_frame_size(header)).flatten();
    let mut front = Vec::new();
    (&mut decoder).take(RATIO_BYTES).read_to_end(&mut front)?;
    if let Some(inner) = Codec::sniff(&front) {
        return Err(Error::data(format!(
            "it is compressed twice, as {inner} within {codec}; decompress it once, and pipe \
             that in"
        ))
        .in_file(name));
    }
    let found =
        detect(run.budget.header(), name, hints, &mut front.as_slice().chain(&mut decoder), 0)?;
    let ratio = found.head.len().max(front.len()) as f64 / decoder.position().max(1) as f64;
    Ok((found, Compressed { codec, len: None, ratio, is_serial, first_frame }))
}

/// A reader that keeps a copy of what is read, so that it can be rewound.
pub(super) struct Replay<R>(R, Spool);

impl<R: Read> Replay<R> {
    pub(super) fn new(input: R, kept: Spool) -> Self {
        Self(input, kept)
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
