//! Detects the dialect of a pipe that stalls before its first MiB has come, as `tail -f` does.
//!
//! That is only a guess. The scan checks it once the MiB is there, and fails if it was wrong, so the
//! timing of a pipe never changes a sample.

use std::io::{self, Read};

use drawlot_blocks::StallWatch;
use drawlot_core::codec::{Codec, Decoder, Start};
use drawlot_core::runtime::{Run, STREAM_FRONT};
use drawlot_core::settings::Hints;
use drawlot_core::source::InputFile;
use drawlot_core::{Error, Format, Result};

use super::compressed::{Compressed, Replay};
use super::detect::{Advice, Detected, HEAD_BYTES, detect};
use super::open::Examined;
use super::records::{Dialect, narrow};

/// This many bytes show whether a stream is compressed.
const SIGNATURE: usize = 32;

/// A dialect that has been guessed, and what it takes to check it.
pub(super) struct Guess {
    dialect: Dialect,
    hints: Hints,
    /// The stream's first bytes, as far as the scan has come.
    head: Vec<u8>,
}

/// Reads until `front` has `len` bytes, or the input ends. At each stall it asks `examine`, and returns
/// at once if that gives an answer.
fn read_until_stall<T>(
    (input, watch): (&mut dyn Read, &StallWatch),
    (front, len): (&mut Vec<u8>, usize),
    examine: impl Fn(&[u8]) -> Option<T>,
) -> Result<Option<T>> {
    loop {
        let outcome = input.take((len - front.len()) as u64).read_to_end(front);
        if !watch.has_stalled() || front.len() == len {
            return Ok(outcome.map(|_| None)?);
        } else if let Some(answer) = examine(front) {
            return Ok(Some(answer));
        }
        watch.resume();
    }
}

/// The dialect that the whole lines of `front` have, if they hold a header and the start of a record.
fn guess_from(run: &Run, name: &str, hints: &Hints, front: &[u8]) -> Option<Detected> {
    let of = |mut bytes: &[u8]| detect(run.budget.header(), name, hints, &mut bytes, 0).ok();
    let Dialect { encoding, newline, format, .. } = of(front)?.dialect;
    let lines = || memchr::memrchr(newline.last(), &narrow(front, encoding)).map(|at| at + 1);
    let len = if format == Format::Fixed { front.len() } else { lines()? * encoding.width() };
    let detected = of(&front[..len]).filter(|found| found.dialect.header_bytes < len as u64)?;
    // The first line of JSON Lines may look like one array.
    (!detected.dialect.format.is_framed()).then_some(Detected { is_whole: false, ..detected })
}

/// What a pipe has shown by the time it stalls. `None` if its first MiB comes without a stall, or nothing
/// can be told earlier, and it is then left as it was.
pub(super) fn examine(run: &Run, hints: &Hints, input: &mut InputFile) -> Result<Option<Examined>> {
    let may_guess = run.settings.detects_early && hints.footer_lines == 0;
    let Some(watch) = input.stall_watch().filter(|_| may_guess) else { return Ok(None) };
    let name = &input.name().to_owned();
    let mut replay = Replay::new(input.take_stream()?, run.stream_spool(STREAM_FRONT));
    watch.switch(true);
    let mut signature = Vec::new();
    let has_line = |front: &[u8]| front.iter().any(|byte| b"\n\0".contains(byte)).then_some(());
    read_until_stall((&mut replay, &watch), (&mut signature, SIGNATURE), has_line)?;
    let (codec, mut stored) = (Codec::sniff(&signature), signature.as_slice().chain(&mut replay));
    let guess = |decoded: &mut dyn Read| {
        let examine = |front: &[u8]| guess_from(run, name, hints, front);
        read_until_stall((decoded, &watch), (&mut Vec::new(), HEAD_BYTES), examine)
    };
    let detected = match codec {
        Some(codec) => {
            let mut decoder = Decoder::new(run, (codec, name), stored, &Start::default())?;
            decoder.watch_stalls(Some(watch.clone()));
            guess(&mut decoder)?
        }
        None => guess(&mut stored)?,
    };
    watch.switch(detected.is_some());
    let mut stream = replay.rewind(name)?;
    // What is left of a stream that is not compressed starts after its header.
    let header =
        detected.as_ref().filter(|_| codec.is_none()).map_or(0, |own| own.dialect.header_bytes);
    io::copy(&mut (&mut stream).take(header), &mut io::sink())?;
    input.set_stream(stream);
    let compressed = codec.map(|codec| Compressed {
        codec,
        len: None,
        ratio: 1.0,
        is_serial: true,
        first_frame: None,
    });
    Ok(detected.map(|detected| Examined {
        detected,
        compressed,
        index: None,
        len: None,
        is_guess: true,
    }))
}

impl Guess {
    pub(super) fn new(dialect: Dialect, hints: Hints, header: &[u8]) -> Self {
        Self { dialect, hints, head: header.to_vec() }
    }

    /// Takes the next bytes of the scan. Once they settle the dialect, it fails if the guess was wrong,
    /// or returns the doubts that detection has.
    pub(super) fn check(
        &mut self,
        run: &Run,
        name: &str,
        (bytes, is_last): (&[u8], bool),
    ) -> Result<Option<Vec<Advice>>> {
        self.head.extend(bytes);
        if self.head.len() < HEAD_BYTES && !is_last {
            return Ok(None);
        }
        let Detected { dialect, advice, .. } =
            detect(run.budget.header(), name, &self.hints, &mut &self.head[..], 0)?;
        if dialect.has_same_boundaries(&self.dialect)
            && dialect.has_row_names == self.dialect.has_row_names
        {
            return Ok(Some(advice));
        }
        let way_out = match self.settling_flags(&dialect).join(" ") {
            flags if flags.is_empty() => "write the sample to a file with -o".into(),
            flags => format!("run it again with {flags}"),
        };
        Err(Error::data(format!(
            "it paused before its first MiB had come, and was read as it looked then, but the whole MiB \
             reads differently, so discard the sample so far; {way_out}"
        ))
        .in_file(name))
    }

    /// The flags with which the first lines would have been read in the `right` way.
    fn settling_flags(&self, right: &Dialect) -> Vec<String> {
        let guessed = &self.dialect;
        if right.format != guessed.format {
            return vec![format!("-f {}", right.format)];
        }
        let character = |byte: Option<u8>| match byte {
            Some(b'\t') => "tab".into(),
            Some(byte) => super::file::quoted(&char::from(byte).to_string()),
            None => "none".to_owned(),
        };
        let header = narrow(&self.head[..right.header_bytes as usize], right.encoding);
        let lines = memchr::memchr_iter(right.newline.last(), &header).count();
        let flags = [
            (right.header_bytes != guessed.header_bytes, "--header-lines", lines.to_string()),
            (right.delimiter != guessed.delimiter, "--delimiter", character(Some(right.delimiter))),
            (right.quote != guessed.quote, "--quote", character(right.quote)),
            (right.escape != guessed.escape, "--escape", character(right.escape)),
        ];
        let needed = flags.into_iter().filter(|(differs, ..)| *differs);
        needed.map(|(_, flag, value)| format!("{flag} {value}")).collect()
    }
}
