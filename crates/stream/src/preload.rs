//! Reads and decodes a whole file into memory, so that a scan of it later takes little time.

use drawlot_blocks::{Device, Offset, Pattern, Request};
use drawlot_core::codec::{Codec, Decoder, Start};
use drawlot_core::runtime::Run;

use super::file::TextFile;

/// The size of one read. An object's reads are all in flight at once.
const STEP: usize = 1 << 20;

/// See [`Container::preload`](drawlot_core::source::Container::preload). The buffer never shrinks, so
/// that its pages serve the next file too.
pub(super) fn preload(
    run: &Run,
    file: &TextFile,
    buffer: &mut Vec<u8>,
    limit: usize,
) -> Option<usize> {
    if file.can_skip() {
        return None;
    }
    let device = file.input.device(&run.io).ok()?;
    buffer.try_reserve_exact(limit.saturating_sub(buffer.len())).ok()?;
    match file.codec() {
        Some(codec) => decode(run, (codec, file.name()), &device, buffer, limit),
        None => {
            let len = usize::try_from(file.end?.0).ok().filter(|&len| len <= limit)?;
            buffer.resize(len.max(buffer.len()), 0);
            let pieces = (0..).step_by(STEP).zip(buffer[..len].chunks_mut(STEP));
            let mut requests: Vec<_> =
                pieces.map(|(offset, buf)| Request { offset: Offset(offset), buf }).collect();
            device.read_many(&mut requests).ok().map(|()| len)
        }
    }
}

fn decode(
    run: &Run,
    codec_and_name: (Codec, &str),
    device: &Device,
    buffer: &mut Vec<u8>,
    limit: usize,
) -> Option<usize> {
    device.advise(Pattern::Sequential);
    let compressed = device.reader(Offset(0)..Offset(device.len()));
    let mut decoder = Decoder::new(run, codec_and_name, compressed, &Start::default()).ok()?;
    let mut len = 0;
    while !decoder.is_done() && len < limit {
        let end = limit.min(len + STEP);
        buffer.resize(end.max(buffer.len()), 0);
        len += decoder.fill(&mut buffer[len..end], None).ok()?;
    }
    (decoder.is_done() && !decoder.lacks_end_block() && !decoder.is_padded()).then_some(len)
}
