//! Decodes single spans, as a fetch through an index does.

use super::frame_decoder::FrameDecoder;
use super::whole_members::WholeMembers;
use super::{Checkpoint, Codec};

/// Decodes spans that are in memory. It keeps its decoders from one to the next.
#[derive(Default)]
pub struct SpanDecoder {
    frame_decoder: Option<FrameDecoder>,
    members: Option<WholeMembers>,
}

impl SpanDecoder {
    /// Fills `out` from the start of a span whose decoded length is `decoded`. `None` if the span
    /// is damaged or decodes to too few bytes.
    pub fn decode(
        &mut self,
        codec: Codec,
        (compressed, checkpoint): (&[u8], Option<&Checkpoint>),
        decoded: usize,
        out: &mut [u8],
    ) -> Option<()> {
        let may_be_whole = codec == Codec::Bgzf && checkpoint.is_none() && out.len() == decoded;
        if may_be_whole && self.whole_members(compressed, out).is_some() {
            return Some(());
        }
        let (mut compressed, mut out) = (compressed, out);
        // No limit is put on the window: its memory is touched only as far as it is filled, so the
        // span's size bounds it.
        let start =
            |earlier, front: &[u8]| FrameDecoder::start(codec, earlier, front, 1 << 31).ok();
        let mut frame_decoder = match checkpoint {
            Some(checkpoint) => FrameDecoder::resume(self.frame_decoder.take(), checkpoint).ok()?,
            None => start(self.frame_decoder.take(), compressed)?,
        };
        while !out.is_empty() {
            let step = frame_decoder.step(compressed, out, false).ok()?;
            (compressed, out) = (&compressed[step.read..], &mut out[step.written..]);
            if step.is_end && !compressed.is_empty() {
                frame_decoder = start(Some(frame_decoder), compressed)?;
            } else if step.read + step.written == 0 {
                return None;
            }
        }
        self.frame_decoder = Some(frame_decoder);
        Some(())
    }

    fn whole_members(&mut self, mut compressed: &[u8], mut out: &mut [u8]) -> Option<()> {
        let members = self.members.get_or_insert_with(WholeMembers::new);
        while !out.is_empty() {
            let (read, written) = members.decode(compressed, out)?;
            (compressed, out) = (&compressed[read..], &mut out[written..]);
        }
        Some(())
    }
}
