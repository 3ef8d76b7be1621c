//! One interface over the codecs' streaming decoders, each of which decodes one frame at a time.

use liblzma::stream as xz;
use zstd_safe::{DCtx, DParameter, InBuffer, OutBuffer, ResetDirective};

use super::header::ZstdHeader;
use super::inflate::Inflate;
use super::step::{Fault, Step};
use super::{Checkpoint, Codec};

/// An upper bound on the memory that an xz decoder needs besides its window.
const XZ_STATE: u64 = 128 << 10;

pub(super) enum FrameDecoder {
    Gzip(Inflate),

    Zstd(DCtx<'static>),
    Bzip2(bzip2::Decompress),
    Xz(xz::Stream),
}

pub(super) fn zstd_context() -> DCtx<'static> {
    let mut context = DCtx::create();
    // `start` checks each window against the memory budget, so the library's own limit is lifted. A
    // 32-bit build refuses this value and keeps its default.
    let _ = context.set_parameter(DParameter::WindowLogMax(31));
    context
}

impl FrameDecoder {
    /// The size of the window that the frame which starts with `front` states, if it states one.
    pub(super) fn window(codec: Codec, front: &[u8]) -> u64 {
        match codec {
            Codec::Zstd => ZstdHeader::parse(front).map_or(0, |header| header.window),
            Codec::Xz => xz::Stream::new_stream_decoder(1, 0).map_or(0, |mut stream| match stream
                .process(front, &mut [0], xz::Action::Run)
            {
                Err(xz::Error::MemLimit) => xz_window(&mut stream),
                _ => 0,
            }),
            Codec::Gzip | Codec::Bgzf | Codec::Bzip2 => 0,
        }
    }

    /// A decoder for the frame that starts with `front`. It reuses the memory of an `earlier` one.
    pub(super) fn start(
        codec: Codec,
        earlier: Option<Self>,
        front: &[u8],
        largest_window: u64,
    ) -> Result<Self, Fault> {
        Ok(match (codec, earlier) {
            (_, Some(Self::Gzip(mut inflate))) => {
                inflate.start_member();
                Self::Gzip(inflate)
            }
            (Codec::Gzip | Codec::Bgzf, _) => Self::Gzip(Inflate::new()),
            (Codec::Zstd, earlier) => {
                let header = ZstdHeader::parse(front);
                if let Some(need) = header.as_ref().and_then(ZstdHeader::unsupported) {
                    return Err(Fault::Unsupported(need));
                }
                let window = header.map_or(0, |header| header.window);
                if window > largest_window {
                    return Err(Fault::Window(window));
                }
                let mut context = match earlier {
                    Some(Self::Zstd(context)) => context,
                    _ => zstd_context(),
                };
                context.reset(ResetDirective::SessionOnly).map_err(zstd_fault)?;
                Self::Zstd(context)
            }
            (Codec::Bzip2, _) => Self::Bzip2(bzip2::Decompress::new(false)),
            (Codec::Xz, _) => {
                let stream = xz::Stream::new_stream_decoder(largest_window + XZ_STATE, 0);
                Self::Xz(stream.map_err(|_| Fault::Damage(0, "no decoder could be made"))?)
            }
        })
    }

    pub(super) fn resume(earlier: Option<Self>, checkpoint: &Checkpoint) -> Result<Self, Fault> {
        let window = checkpoint.window().ok_or(Fault::Damage(0, "its checkpoint is unreadable"))?;
        let mut inflate = match earlier {
            Some(Self::Gzip(inflate)) => inflate,
            _ => Inflate::new(),
        };
        inflate.resume(checkpoint.bit_count, checkpoint.bits, &window);
        Ok(Self::Gzip(inflate))
    }

    /// The deflate decoder, if the codec is gzip.
    pub(super) fn inflate(&mut self) -> Option<&mut Inflate> {
        match self {
            Self::Gzip(inflate) => Some(inflate),
            _ => None,
        }
    }

    /// Decodes some of `input` into `out`. With `by_block`, gzip also returns at the end of each
    /// deflate block.
    pub(super) fn step(
        &mut self,
        input: &[u8],
        out: &mut [u8],
        by_block: bool,
    ) -> Result<Step, Fault> {
        match self {
            Self::Gzip(inflate) => inflate.step(input, out, by_block),

            Self::Zstd(context) => {
                let (mut input, mut out) = (InBuffer::around(input), OutBuffer::around(out));
                let due = context.decompress_stream(&mut out, &mut input).map_err(zstd_fault)?;
                Ok(Step { read: input.pos(), written: out.pos(), is_end: due == 0 })
            }
            Self::Bzip2(stream) => {
                let before = (stream.total_in(), stream.total_out());
                let status = stream.decompress(input, out);
                let read = (stream.total_in() - before.0) as usize;
                let status = status.map_err(|_| Fault::Damage(read, UNDECODABLE))?;
                let written = (stream.total_out() - before.1) as usize;
                Ok(Step { read, written, is_end: status == bzip2::Status::StreamEnd })
            }
            Self::Xz(stream) => {
                let before = (stream.total_in(), stream.total_out());
                let status = stream.process(input, out, xz::Action::Run);
                let read = (stream.total_in() - before.0) as usize;
                let status = status.map_err(|error| match error {
                    xz::Error::MemLimit => Fault::Window(xz_window(stream)),
                    xz::Error::Options => Fault::Damage(read, "it names an unknown filter or flag"),
                    _ => Fault::Damage(read, UNDECODABLE),
                })?;
                let written = (stream.total_out() - before.1) as usize;
                Ok(Step { read, written, is_end: status == xz::Status::StreamEnd })
            }
        }
    }
}

pub(super) const UNDECODABLE: &str = "it cannot be decoded, or fails its checksum";

fn zstd_fault(code: usize) -> Fault {
    Fault::Damage(0, zstd_safe::get_error_name(code))
}

/// The window size that the stream needs. The library does not report it, but refuses any memory
/// limit below it, so a binary search over limits finds it.
fn xz_window(stream: &mut xz::Stream) -> u64 {
    const UNIT: u64 = 512 << 10;
    let (mut low, mut high) = (0, 1 << 14);
    while low + 1 < high {
        let middle = (low + high) / 2;
        *(if stream.set_memlimit(middle * UNIT + XZ_STATE).is_ok() {
            &mut high
        } else {
            &mut low
        }) = middle;
    }
    high * UNIT
}
