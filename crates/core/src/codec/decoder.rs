//! Decodes an input from front to back, and checks that it ends as its format says it must.
//!
//! Frames that state their length can instead be cut out whole, for other threads to decode. A
//! caller may alternate between decoding and cutting, because frames are only cut while the decoder
//! is between two frames.

use std::io::{self, Read};

use drawlot_blocks::{Offset, Permit, Semaphore, StallWatch};

use super::frame_decoder::FrameDecoder;
use super::header::{BGZF_BLOCK, FrameSize, HEADER, USUAL_HEADER, measure};
use super::kinds::{LONGEST_SIGNATURE, bgzf_len};
use super::lookahead::Lookahead;
use super::step::Fault;
use super::{Checkpoint, Codec, Frames, ScannedSpan, Spacing, Start};
use crate::runtime::{Budget, Reporter, Run};
use crate::{Error, ErrorKind, Message, Result};

/// The most frames that are cut out for one job.
const MOST_FRAMES: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    BetweenFrames,
    InFrame,
    End,
}

/// See [`Decoder::frames`]. Frames that are cut out whole are not counted.
#[derive(Clone, Copy, Default)]
pub struct FrameCounts {
    pub checked: u64,
    pub started: u64,
}

pub struct Decoder<'a> {
    reporter: &'a Reporter,
    largest_window: u64,
    name: &'a str,
    codec: Codec,
    source: Lookahead<'a>,
    frame_decoder: Option<FrameDecoder>,
    /// The memory that the run's decoders share for their windows, and this one's part of it.
    windows: &'a Semaphore,
    window: Option<(u64, Permit)>,
    state: State,
    /// How many frames it has decoded to their ends, where their checksums are checked.
    frames_checked: u64,
    /// Whether the latest frame is a BGZF block, and whether it decoded to any bytes. A complete
    /// BGZF file ends with an empty block.
    is_bgzf: bool,
    frame_has_data: bool,
    is_padded: bool,
    /// How far apart to put checkpoints. `None` unless the caller has asked for spans.
    spacing: Option<Spacing>,
    /// The span that is being decoded.
    span: ScannedSpan,
    /// The last compressed byte consumed. A deflate block may start in the middle of it.
    last_byte: u8,
    /// Finished spans that the caller has not taken yet.
    found: Vec<ScannedSpan>,
    stall_watch: Option<StallWatch>,
}

impl<'a> Decoder<'a> {
    /// `compressed` gives the input's bytes from `start` on.
    pub fn new(
        run: &'a Run,
        (codec, name): (Codec, &'a str),
        compressed: impl Read + Send + 'a,
        start: &Start,
    ) -> Result<Self> {
        let (reporter, budget) = (&run.reporter, run.budget);
        let mut decoder = Self {
            reporter,
            windows: &run.windows,
            window: None,
            largest_window: budget.window(),
            name,
            codec,
            source: Lookahead::new(
                reporter,
                budget.block_size(),
                Box::new(compressed),
                start.compressed,
            ),
            frame_decoder: None,
            state: State::BetweenFrames,
            frames_checked: 0,
            is_bgzf: false,
            is_padded: false,
            frame_has_data: false,
            spacing: None,
            span: ScannedSpan::at(start.compressed, start.checkpoint.clone()),
            last_byte: 0,
            found: Vec::new(),
            stall_watch: None,
        };
        if let Some(checkpoint) = &start.checkpoint {
            let frame_decoder =
                FrameDecoder::resume(None, checkpoint).map_err(|fault| decoder.error_for(fault))?;
            (decoder.frame_decoder, decoder.state) = (Some(frame_decoder), State::InFrame);
        }
        Ok(decoder)
    }

    /// From now on, a call that meets a stall of the input returns what it has so far.
    pub fn watch_stalls(&mut self, watch: Option<StallWatch>) {
        self.stall_watch = watch;
    }

    /// `None` in place of the error of a read that has stalled. The next call takes up the work there.
    fn unless_stalled<T>(&self, outcome: Result<T>) -> Result<Option<T>> {
        let has_stalled = self.stall_watch.as_ref().is_some_and(StallWatch::has_stalled);
        match outcome {
            Err(error)
                if has_stalled && error.kind() == ErrorKind::Io(io::ErrorKind::WouldBlock) =>
            {
                Ok(None)
            }
            outcome => outcome.map(Some),
        }
    }

    /// The size of the next frame, if it has come whole, and states a length within `limit`.
    fn measure_next(&mut self, limit: usize) -> Result<Option<FrameSize>> {
        let size = measure(self.codec, &mut self.source, limit);
        Ok(self.unless_stalled(size)?.flatten())
    }

    /// Reports spans from now on, through [`take_spans`](Self::take_spans).
    pub fn find_spans(&mut self, spacing: Spacing) {
        self.spacing = Some(spacing);
    }

    pub fn take_spans(&mut self) -> Vec<ScannedSpan> {
        std::mem::take(&mut self.found)
    }

    /// The next compressed bytes: enough for a frame's header, unless the input ends first.
    pub fn peek_header(&mut self) -> Result<&[u8]> {
        self.source.peek(HEADER)
    }

    /// The offset of the next compressed byte.
    pub fn position(&self) -> u64 {
        self.source.offset
    }

    /// How many frames have passed their checksums, and how many have been started. The two differ
    /// while some of the decoded bytes are still unchecked.
    pub fn frames(&self) -> FrameCounts {
        let started = self.frames_checked + u64::from(self.state == State::InFrame);
        FrameCounts { checked: self.frames_checked, started }
    }

    /// Whether the input has ended with a BGZF block of data, where an empty block should mark its end.
    pub fn lacks_end_block(&self) -> bool {
        self.is_done() && self.is_bgzf && self.frame_has_data
    }

    /// Whether the input has ended with zero bytes that its format does not provide for.
    pub fn is_padded(&self) -> bool {
        self.is_padded
    }

    pub fn is_done(&self) -> bool {
        self.state == State::End
    }

    /// The size up to which frames are worth cutting out, estimated from the first frame. For zstd
    /// it never exceeds `most`.
    pub fn frame_limit(&mut self, most: usize) -> Result<usize> {
        if self.codec != Codec::Zstd {
            return Ok(BGZF_BLOCK);
        }
        // Skippable frames come first in some files, and say nothing of the rest.
        while self.state == State::BetweenFrames
            && super::kinds::is_skippable(self.source.peek(USUAL_HEADER)?)
        {
            self.finish_frame(&mut [0], &mut 0)?;
        }
        let first = self.measure_next(most)?;
        Ok(first.map_or(0, |frame| frame.decoded + frame.decoded / 4).max(1 << 20).min(most))
    }

    /// Moves the next frames into `frames` without decoding them. It stops once they hold `enough`
    /// bytes, or at a frame that is larger than `limit` or does not state its length. Returns
    /// whether it moved any.
    pub fn cut(&mut self, frames: &mut Frames, enough: usize, limit: usize) -> Result<bool> {
        frames.compressed.clear();
        frames.sizes.clear();
        frames.offset = self.source.offset;
        let mut decoded = 0;
        while self.state == State::BetweenFrames
            && decoded.max(frames.compressed.len()) < enough
            && frames.sizes.len() < MOST_FRAMES
            && let Some(size) = self.measure_next(limit)?
        {
            frames.compressed.extend(&self.source.peek(size.compressed)?[..size.compressed]);
            frames.sizes.push(size);
            self.source.consume(size.compressed);
            decoded += size.decoded;
            (self.is_bgzf, self.frame_has_data) = (self.codec != Codec::Zstd, size.decoded > 0);
        }
        Ok(!frames.sizes.is_empty())
    }

    /// Decodes until `out` is full or the input ends, or the next frame is within `limit` and could
    /// be [cut](Self::cut) out. Returns the number of bytes.
    pub fn fill(&mut self, out: &mut [u8], limit: Option<usize>) -> Result<usize> {
        let mut len = 0;
        while len < out.len() && !self.is_done() {
            let outcome = self.finish_frame(out, &mut len);
            if self.unless_stalled(outcome)?.is_none() {
                break;
            }
            if let (State::BetweenFrames, Some(limit)) = (self.state, limit)
                && self.measure_next(limit)?.is_some()
            {
                break;
            }
        }
        Ok(len)
    }

    /// Decodes into `out`, of which `len` bytes are filled, until it is full or a frame ends.
    fn finish_frame(&mut self, out: &mut [u8], len: &mut usize) -> Result<()> {
        if self.state == State::BetweenFrames {
            self.next_frame()?;
        }
        while *len < out.len() && self.state == State::InFrame {
            *len += self.step(&mut out[*len..])?;
        }
        Ok(())
    }

    fn next_frame(&mut self) -> Result<()> {
        let (codec, name, end) = (self.codec, self.name, self.source.offset);
        let zeros = self.source.skip_zeros()?;
        let is_padded_by_rule = zeros == 0 || codec == Codec::Xz && zeros.is_multiple_of(4);
        // A pipe may stall after a frame that is shorter than the longest header.
        let whole = self.source.peek(HEADER).map(|_| HEADER);
        let front = self.source.peek(self.unless_stalled(whole)?.unwrap_or(USUAL_HEADER))?;
        if front.is_empty() {
            if !is_padded_by_rule {
                let text = format!(
                    "{zeros} zero bytes follow the {codec} data, from byte {end}; they are \
                     taken for padding, but a crash can leave them in place of data"
                );
                self.reporter.warn(Message::new("zero-padding", text).in_file(name));
                self.is_padded = true;
            }
            self.state = State::End;
            return Ok(());
        }
        if !is_padded_by_rule || !codec.may_start(&front[..front.len().min(LONGEST_SIGNATURE)]) {
            return Err(Error::data(format!(
                "what follows compressed byte {end} is not {codec} data; get a good copy, \
                 or keep just the front with `head -c {end}`"
            ))
            .with_offset(Offset(end))
            .in_file(name));
        }
        (self.is_bgzf, self.frame_has_data) = (bgzf_len(front).is_some(), false);
        let window = FrameDecoder::window(codec, front);
        if window > self.window.as_ref().map_or(0, |(held, _)| *held) {
            // The old window goes first. Decoders that wait while they hold one could wait for ever.
            (self.frame_decoder, self.window) = (None, None);
            self.window = Some((window, self.windows.acquire(window as usize)));
        }
        let frame_decoder =
            FrameDecoder::start(codec, self.frame_decoder.take(), front, self.largest_window);
        self.frame_decoder = Some(frame_decoder.map_err(|fault| self.error_for(fault))?);
        (self.state, self.span) = (State::InFrame, ScannedSpan::at(self.source.offset, None));
        Ok(())
    }

    fn step(&mut self, out: &mut [u8]) -> Result<usize> {
        let frame_decoder = self.frame_decoder.as_mut().expect("a frame has begun");
        let input = self.source.peek(1)?;
        let step = match frame_decoder.step(input, out, self.spacing.is_some()) {
            Ok(step) if input.is_empty() && step.written == 0 && !step.is_end => {
                return Err(self.codec.cut_short(self.name, self.source.offset));
            }
            Ok(step) => step,
            Err(fault) => return Err(self.error_for(fault)),
        };
        if let Some(spacing) = self.spacing {
            let (span, used) = (&mut self.span, &input[..step.read]);
            span.crc.update(used);
            span.compressed.end += step.read as u64;
            span.decoded += step.written as u64;
            self.last_byte = used.last().copied().unwrap_or(self.last_byte);
            if step.is_end {
                std::mem::take(span).add_to(&mut self.found);
            } else if let Some(inflate) = frame_decoder.inflate()
                && let Some(bit_count) = inflate.spare_bits()
                && !self.is_bgzf
                && spacing.is_due(span)
            {
                let checkpoint = Checkpoint::new(bit_count, self.last_byte, &inflate.window());
                let next = ScannedSpan::at(span.compressed.end, Some(checkpoint));
                std::mem::replace(span, next).add_to(&mut self.found);
            }
        }
        self.source.consume(step.read);
        self.frame_has_data |= step.written > 0;
        if step.is_end {
            self.frames_checked += 1;
            self.state = State::BetweenFrames;
        }
        Ok(step.written)
    }

    fn error_for(&self, fault: Fault) -> Error {
        let (codec, name, at) = (self.codec, self.name, self.source.offset);
        match fault {
            Fault::Damage(read, why) => codec.damaged(name, at + read as u64, why),
            Fault::Unsupported(need) => codec.unsupported(name, at, need),
            Fault::Window(window) => Error::limit(format!(
                "the {codec} data at compressed byte {at} has a window of {}MiB, which \
                 needs --memory {}MiB",
                window.div_ceil(1 << 20),
                Budget::mib_for_window(window)
            ))
            .with_offset(Offset(at))
            .in_file(name),
        }
    }
}

impl Read for Decoder<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        Ok(self.fill(out, None)?)
    }
}
